from tests.conftest import shared_data, start

__all__ = ["shared_data", "start"]
