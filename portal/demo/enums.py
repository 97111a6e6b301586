from enum import StrEnum


class Story(StrEnum):
    """What a sample account is there to show. The first accounts have one each, in this order."""

    HOME = "home"
    RENTAL = "rental"
    ROLLS_OVER = "rolls_over"  # Its meter passes its last digit.
    METER_REPLACED = "meter_replaced"
    MISREAD = "misread"
    LEAK = "leak"
    PAYS_PART = "pays_part"
    BEHIND = "behind"
    PAYS_AHEAD = "pays_ahead"
    LEAK_REPAIRED = "leak_repaired"
    NEEDS_TIME = "needs_time"
    ON_A_PLAN = "on_a_plan"
