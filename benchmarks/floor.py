"""The floor: read every column, write each id with one number, and sum them, with no Python on the way."""

import sys

from pyspark.sql import functions as F

from dewitt.engines.spark.session import current_session, job_settings

if __name__ == "__main__":
    source, target = sys.argv[1:]
    spark = current_session()
    with job_settings(spark):
        records = spark.read.parquet(source)
        number = (F.xxhash64(*records.columns) % 10_000_000 / 100).alias("number")
        records.select("contract_id", number).write.mode("overwrite").parquet(target)
        print(spark.read.parquet(target).agg(F.sum("number")).collect()[0][0])
    spark.stop()
