"""The defaults of [robustness] that follow from other sections, and what cannot go together."""

from taktlab.model.errors import SettingError
from taktlab.model.settings import Settings
from taktlab.model.study import Values


def simulator_for(values: Values) -> str:
    can_fill_up = values.get("vehicles.capacity") or '"capacity":' in values.get(
        "vehicles.types", ""
    )
    needs_detail = can_fill_up or values.get("passengers.knowledge") == "arisen"
    wanted: str = values.get("robustness.simulator", "auto")
    if wanted == "fast" and needs_detail:
        cause = "the fast simulator knows neither a capacity nor knowledge = 'arisen'."
        raise SettingError("robustness.simulator", cause, "Use 'auto' or 'detailed'.")
    return wanted if wanted != "auto" else "detailed" if needs_detail else "fast"


def with_chosen_waits(values: Values) -> Values:
    chooses, has_own = values.get("robustness.choose_waits"), "robustness.max_wait" in values
    if chooses and values.get("robustness.max_wait"):
        cause = "robustness.choose_waits replaces robustness.max_wait."
        raise SettingError("robustness.max_wait", cause, "Put the two into different variants.")
    learns = values.get("timetable.delay_weight") and values.get("timetable.method") != "given"
    if chooses is None and learns and not has_own:
        return {**values, "robustness.choose_waits": True}
    return values


def check_robustness(settings: Settings) -> None:
    robustness, day = settings.robustness, settings.day
    if robustness.rt3_start and not day.start <= robustness.rt3_start < day.end:
        cause = (
            f"the block at {robustness.rt3_start} lies outside the day, {day.start} to {day.end}."
        )
        raise SettingError("robustness.rt3_start", cause, "Choose a time within the day.")
