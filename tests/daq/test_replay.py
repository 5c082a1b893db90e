import threading

import numpy as np

from towlab.daq.replay import Replay
from towlab.daq.store.campaign import Campaign

from support.recording import wait_for


def test_a_replay_looks_live_and_ends_as_the_campaign_was(kept_campaign, tmp_path):
    with Campaign(kept_campaign) as source, Campaign(kept_campaign) as original:
        replay = Replay(source, tmp_path / "scratch.db", speed=300)
        playing = threading.Thread(target=replay.play)
        with Campaign(tmp_path / "scratch.db") as shown:
            playing.start()
            status = wait_for(shown.status)
            playing.join()
            assert status.instruments["dyno"].state == "ok"
            assert shown.status() is None
            assert shown.runs() == original.runs()
            for run in original.runs()[:3]:
                np.testing.assert_array_equal(
                    shown.trace(run, "drag").values, original.trace(run, "drag").values
                )
