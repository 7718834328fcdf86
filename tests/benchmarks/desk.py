"""The desk in Chromium, timed in the page: from the user's action to the frame that answers it."""

from contextlib import contextmanager
from dataclasses import replace
from statistics import median, quantiles

from google.protobuf.json_format import MessageToJson

from tests.benchmarks.harness import Row
from tests.benchmarks.plants import HUGE
from tests.support.browser import chromium
from tests.support.cases import schedule_request
from tests.support.desk import desk_page, drag, select_last_run, solve
from tests.support.line_plants import large_plant
from tests.support.parallel_plants import spread_over_lines
from tests.support.scaled_plants import widened
from tests.support.schedule_requests import request_of
from tests.support.service import Service

DRAGS, FRAMES = 20, 120
LARGE_RUNS = 3_000
DROP = "from a drop to its verdict"

TIME_THE_DROPS = """() => {
  window.drops = [];
  addEventListener("pointerup", () => {
    const began = performance.now();
    const watcher = new MutationObserver(() => {
      watcher.disconnect();
      requestAnimationFrame(() => setTimeout(() => drops.push(performance.now() - began)));
    });
    watcher.observe(document.getElementById("verdict"), { childList: true });
  }, true);
}"""

TIME_THE_FRAMES = """async (count) => {
  const canvas = document.querySelector("#gantt canvas");
  const { left, top, width } = canvas.getBoundingClientRect();
  const place = { clientX: left + width / 2, clientY: top + 80, bubbles: true, cancelable: true };
  const turns = [{ ctrlKey: true, deltaY: -10 }, { deltaX: 20 }, { ctrlKey: true, deltaY: 10 }];
  const gaps = [];
  for (let frame = 0, last = await new Promise(requestAnimationFrame); frame < count; frame++) {
    const turn = turns[Math.floor((frame * turns.length) / count)];
    canvas.dispatchEvent(new WheelEvent("wheel", { ...place, ...turn }));
    const now = await new Promise(requestAnimationFrame);
    gaps.push(now - last);
    last = now;
  }
  return gaps;
}"""


def rows(_effort):
    lines = spread_over_lines(large_plant(replace(HUGE, orders=LARGE_RUNS), seed=1), 10, seed=1)
    large = {"10 lines": request_of(lines), "`sauce` on 72 units": widened("sauce", 12)}
    with Service("--desk") as service, chromium() as browser:
        with _solved(browser, service, schedule_request("dairy")) as (page, runs):
            drops = _drop_times(page)
            yield Row(f"`dairy`, {runs} runs: {DROP}", _spread(drops), "200 ms", max(drops) <= 200)
        for name, request in large.items():
            with _solved(browser, service, request) as (page, runs):
                yield _frame_row(f"{name}, {runs:,} runs", page, runs)
                yield Row(f"the same: {DROP}", _spread(_drop_times(page)), "", None)


@contextmanager
def _solved(browser, service, request):
    case = MessageToJson(request).encode()
    with desk_page(browser, f"{service.http_url}/desk") as page:
        page.set_input_files(
            "#file", {"name": "case.json", "mimeType": "text/json", "buffer": case}
        )
        solve(page, seconds="30")
        runs = page.inner_text("#figures dt:text-is('Runs') + dd").split()[0]
        yield page, int(runs.replace(",", ""))


def _frame_row(case, page, runs):
    frames = page.evaluate(TIME_THE_FRAMES, FRAMES)
    slow = quantiles(frames, n=20)[-1]
    result = f"{median(frames):.0f} ms; {slow:.0f} ms at the 95th percentile"
    target, met = f"34 ms at {LARGE_RUNS:,} runs", runs >= LARGE_RUNS and slow <= 34
    return Row(f"{case}: a frame while zooming and panning", result, target, met)


def _spread(times):
    return f"{median(times):,.0f} ms, at worst {max(times):,.0f} ms"


def _drop_times(page):
    select_last_run(page)
    page.evaluate(TIME_THE_DROPS)
    for count in range(1, DRAGS + 1):
        drag(page, right=-30 if count % 2 else 30)
        page.wait_for_function("(count) => drops.length === count", arg=count)
    return page.evaluate("drops")
