"""The board's HTML."""

import time
from collections.abc import Sequence
from datetime import tzinfo

from google.protobuf.timestamp_pb2 import Timestamp
from markupsafe import Markup

from batchline.reports.charts.frame import Frame
from batchline.reports.charts.gantt import gantt_chart
from batchline.reports.rendering import template_engine
from batchline.reports.revision import change_lines, move_table
from batchline.reports.schedule import unmet_table
from batchline.reports.standing import breach_table, calendar_of, key_figures, shown_schedule
from batchline.v1.tracking_pb2 import GetScheduleResponse, TrackedPlant

_ENGINE = template_engine("batchline.web.board")
_NOW_LINE_SECONDS = 300


def asset(name: str) -> str:
    return _ENGINE.get_template(name).render()


def sign_in_page(refused: bool) -> str:
    return _ENGINE.get_template("sign_in.html").render(title="Sign in", refused=refused)


def board_page(panels: Sequence[str], trouble: str = "") -> str:
    page = _ENGINE.get_template("board.html")
    return page.render(title="Tracked plants", panels=list(map(Markup, panels)), trouble=trouble)


def panel_version(plant: TrackedPlant, zone: tzinfo) -> str:
    """Changes whenever the plant's panel would, which includes the "now" line moving on."""
    period = int(time.time() // _NOW_LINE_SECONDS)
    return f"{plant.revision} {plant.pending_event_count} {zone} {period}"


def plant_panel(plant: TrackedPlant, current: GetScheduleResponse, zone: tzinfo) -> str:
    schedule, calendar = shown_schedule(current), calendar_of(current, zone)
    # In a rehearsal the plant's reports are ahead of the clock.
    now_h = max(map(calendar.hours, (Timestamp(seconds=int(time.time())), current.opening_time)))
    return _ENGINE.get_template("plant.html").render(
        plant=plant,
        current=current,
        panel_version=panel_version(plant, zone),
        calendar=calendar,
        has_work=bool(schedule.activities),
        figures=key_figures(current),
        breaches=breach_table(current, calendar),
        gantt=gantt_chart(schedule, Frame.around([schedule], calendar), now_h=now_h),
        unmet=unmet_table(schedule, calendar),
        changes=change_lines(current, calendar),
        moves=move_table(current, calendar),
    )
