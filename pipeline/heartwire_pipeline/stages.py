"""The stages, in the order in which they run. Each sees what those above it found."""

from pkgutil import resolve_name

from heartwire_acquisition.bus.messages import DAEMON_TOPICS, Topic
from heartwire_pipeline import trend
from heartwire_pipeline.findings import Controls, Trace
from heartwire_pipeline.stage import Stage

TABLE = (
    "beats.stage:BeatStage",
    "alarms.stage:AlarmStage",
    "rhythm.stage:RhythmStage",
    "rhythm.stage:HolterStage",
    "hrv.stage:HrvStage",
    "hrv.turbulence:TurbulenceStage",
    "averaging.stage:AveragingStage",
    "qt.stage:QtStage",
    "qt.waves:WavesStage",
    "breathing.stage:BreathingStage",
)

STAGES: tuple[type[Stage], ...] = tuple(resolve_name(f"heartwire_pipeline.{entry}") for entry in TABLE)

PIPELINE_TOPICS = (
    Topic("ecg", Trace, kept=0),
    Topic("controls", Controls),
    Topic("trend", trend.Trend, kept=trend.KEPT),
    *(topic for stage in STAGES for topic in stage.topics),
)
TOPICS = {topic.name: topic for topic in (*DAEMON_TOPICS, *PIPELINE_TOPICS)}

LIVE_SETTINGS = ("filters", "alarms", "rhythm")  # the tables that a command of the same name changes
PIPELINE_COMMANDS = ("watch", *LIVE_SETTINGS, *(stage.name for stage in STAGES if stage.control is not Stage.control))
