"""Another name for `python -m noma_planner`."""

from noma_planner.__main__ import main

if __name__ == "__main__":
    main()
