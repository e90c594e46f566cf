"""With this folder on PYTHONPATH, each Python that imports bleak gets the straps of `rig.strap` as its Bluetooth."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType


class AfterBleak:
    @staticmethod
    def find_spec(name: str, path: None, target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name) if name == "bleak" else None
        if spec and spec.loader:
            load = spec.loader.exec_module

            def load_and_adapt(bleak: ModuleType) -> None:
                load(bleak)
                from rig.bumble_link import install

                install(bleak)

            vars(spec.loader)["exec_module"] = load_and_adapt
        return spec


sys.meta_path.insert(0, AfterBleak)  # type: ignore[arg-type]
