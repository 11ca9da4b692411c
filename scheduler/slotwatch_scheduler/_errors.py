"""The errors that the scheduler raises."""


class SchedulerError(Exception):
    """The root of every error that this package raises."""


class InstanceError(SchedulerError):
    """The targets and sensors given do not make an instance that can be scheduled."""


class ScheduleError(SchedulerError):
    """A schedule is malformed, or names a sensor that the instance does not have."""


class OptionError(SchedulerError):
    """An option is out of range, or makes no sense beside another."""
