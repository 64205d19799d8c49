"""The paper's grading scheme."""


def points(race: dict[str, float | None]) -> dict[str, int]:
    """From each planner's fragmentation, None if it failed. A planner earns a point for each one
    that it beat; one that failed loses a point for each one that did not."""
    finishers = sum(waste is not None for waste in race.values())
    return {name: -finishers if own is None
            else sum(other is None or other > own for other in race.values())
            for name, own in race.items()}
