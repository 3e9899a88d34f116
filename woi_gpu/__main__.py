"""``python -m woi_gpu`` is the ``woi`` command."""

from woi_gpu.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
