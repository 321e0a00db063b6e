"""The public functions. `dewitt` exports them, and the commands call them."""

from dewitt.engines.spark.hadoop import HadoopSystem
from dewitt.files.systems import reach_urls_with

reach_urls_with(HadoopSystem)
