"""The simulated worlds, by the name that a rig file's `[simulation]` gives."""

from pkgutil import resolve_name

from towlab.sim.world import Setup, World

WORLDS = {
    "tank": "towlab.sim.worlds.tank:Tank",
    "open-water": "towlab.sim.worlds.open_water:OpenWater",
    "propulsion": "towlab.sim.worlds.propulsion:SelfPropulsion",
    "waves": "towlab.sim.worlds.waves:WaveTank",
    "motions": "towlab.sim.worlds.motions:ModelInWaves",
    "decay": "towlab.sim.worlds.decay:FreeDecay",
    "charpy": "towlab.sim.worlds.charpy:CharpyRig",
    "van-der-veen": "towlab.sim.worlds.van_der_veen:BendRig",
}


def make_world(name: str, setup: Setup) -> World:
    if name not in WORLDS:
        raise ValueError(f"there is no world {name!r}; choose from {', '.join(WORLDS)}")
    world: World = resolve_name(WORLDS[name])(setup)
    return world
