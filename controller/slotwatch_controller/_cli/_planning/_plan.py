"""The `plan` command."""

from ..._errors import InputError
from ..._model import PlanOptions
from ..._reports.plots import check_plot_file, plot_schedule
from ..._reports.terminal import (
    SearchProgress,
    print_json,
    printable,
    testbed_warnings,
    warn,
    warned,
)
from ..._testbed import read_testbed
from .._options import JsonFlag, PlotOption, TestbedFile
from ._plan_summary import plan_document, print_plan


def plan(
    file: TestbedFile,
    options: PlanOptions,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Plan a schedule that meets every window with few sensors on, or on little energy."""
    if plot:
        check_plot_file(plot)
    import slotwatch_scheduler as scheduler

    testbed = warned(read_testbed(file, slot_seconds=options.slot_seconds))
    instance = testbed.instance()
    try:
        with SearchProgress(options.time_limit) as progress:
            result = scheduler.plan(
                instance,
                algorithm=options.algorithm,
                goal=options.goal,
                budget=options.budget,
                stretch=options.stretch,
                survive=options.survive,
                time_limit=options.time_limit,
                seed=options.seed or 0,
                on_progress=progress.show,
            )
    except scheduler.OptionError as error:
        raise InputError(str(error)) from None
    if result.interrupted:
        warn("the search was interrupted: this is its best plan so far, and it is valid")
    for warning in result.warnings:
        warn(printable(warning))
    if as_json:
        warnings = [*testbed_warnings(testbed), *result.warnings]
        print_json(plan_document(instance, result) | {"warnings": warnings})
    else:
        print_plan(testbed, result, allowed_stretch=options.stretch)
    if plot:  # last, so that a file that cannot be written loses no plan
        plot_schedule(plot, testbed, result.schedule, survive=options.survive)
