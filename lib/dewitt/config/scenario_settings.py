"""What a config says of the scenarios of interest."""

from dewitt.files.fields import Text

ScenarioSetting = Text
