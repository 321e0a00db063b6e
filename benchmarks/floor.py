"""The floor: read every column, write each id with one number, and sum them, with no Python on the way.

Its settings are written out here, and are the best that were found for it. So no tuning of dewitt's own session
can slow the floor down. Given no target, it only starts Spark and counts the records.
"""

import os
import sys
from pathlib import Path

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

HUGE_PAGES = Path("/sys/kernel/mm/transparent_hugepage/enabled")
JVM_OPTIONS = [
    "-XX:+UseParallelGC",
    "-XX:Tier3InvocationThreshold=1000 -XX:Tier3MinInvocationThreshold=500 -XX:Tier3CompileThreshold=8000",
    "-XX:Tier4InvocationThreshold=50000 -XX:Tier4MinInvocationThreshold=6000 -XX:Tier4CompileThreshold=150000",
    *(
        ["-XX:+UseTransparentHugePages"]
        if HUGE_PAGES.exists() and "[madvise]" in HUGE_PAGES.read_text()
        else []
    ),
]
SETTINGS: dict[str, str] = {
    "spark.driver.extraJavaOptions": " ".join(JVM_OPTIONS),
    "spark.log.level": "ERROR",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.shuffle.partitions": "64",
    "spark.sql.files.openCostInBytes": str(64 << 10),
    "spark.sql.sources.parallelPartitionDiscovery.parallelism": str(2 * (os.cpu_count() or 1)),
    "spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.datetimeRebaseModeInWrite": "CORRECTED",
}

if __name__ == "__main__":
    source, *targets = sys.argv[1:]
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    spark = SparkSession.builder.config(map=dict(SETTINGS)).getOrCreate()
    records = spark.read.parquet(source)
    if targets:
        number = (F.xxhash64(*records.columns) % 10_000_000 / 100).alias("number")
        records.select("contract_id", number).write.mode("overwrite").parquet(targets[0])
        print(spark.read.parquet(targets[0]).agg(F.sum("number")).collect()[0][0])
    else:
        print(records.count())
    spark.stop()
