from contextlib import closing

import numpy as np

from rig.cyton import FS, Cyton
from rig.system import heartwire
from tests.support.devices import confined, heard_mv, rate_error, reference


@confined
def test_a_cyton_gives_its_ecg_through_brainflows_driver_with_true_gaps(start, tmp_path, shared_data):
    mv, beats_s = reference(FS)
    with closing(Cyton(mv, head_start_s=60)) as board:
        board.lost = range(5000, 5007)
        system = start("acquire", "--brainflow", "Cyton", "--port", board.port, "--record", "cyton.hw")
        system.heard.wait("raw", lambda raw: raw["first"] > 65 * FS)
        board.in_reach = False
        system.heard.wait("alarm", lambda alarm: alarm["active"], since=system.heard.of("raw")[-1]["heard_at"])
        board.in_reach = True
        dropped = system.heard.wait("gap", lambda gap: gap["time"] > 65)
        system.heard.wait("raw", lambda raw: raw["first"] > dropped["first"] + dropped["length"] + FS)
        assert system.stop() == 0

    lost, _ = system.heard.of("gap")
    assert (lost["first"], lost["length"], lost["estimated"]) == (5000, 7, False)
    assert dropped["length"] > 256  # more than the counter alone can tell
    heard = heard_mv(system.heard)
    assert np.nanmax(np.abs(heard - mv[: len(heard)])) < 0.001
    assert rate_error(tmp_path / "cyton.hw", beats_s) < 0.01

    for board_name, advice in ("cyten", "Did you mean cyton?"), ("cyton", "give it with --port"):
        refused = heartwire("acquire", "--brainflow", board_name, "--bus", system.bus, cwd=tmp_path)
        assert refused.returncode
        assert advice in refused.stderr
