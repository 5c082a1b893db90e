"""What is tested, and on what: the rig file's tables of models, specimens and machines."""

from towlab.daq.fields import Strict
from towlab.daq.particulars.hull import Hull, Tank
from towlab.daq.particulars.materials import Pendulum, Press, Specimen
from towlab.daq.particulars.propeller import Propeller

# By the kind of subject; the rig file's table is its plural, as in [models.NAME].
SUBJECTS: dict[str, type[Strict]] = {"model": Hull, "propeller": Propeller, "specimen": Specimen}
FACILITIES: dict[str, type[Strict]] = {"tank": Tank, "pendulum": Pendulum, "press": Press}
