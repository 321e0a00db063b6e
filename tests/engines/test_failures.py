"""What goes wrong in a task, or in Spark, reaches the user as a sentence."""

from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dewitt import ConfigError, DataError, DewittError
from dewitt.config.loading import load_config
from dewitt.engines.engine import Destination
from dewitt.engines.spark import engine as spark_module
from dewitt.engines.spark.engine import spark_engine
from dewitt.engines.spark.failures import plain_failures
from dewitt.engines.spark.workers import map_partitions, without_errors
from dewitt.jobs.common.grouping import valuation_request
from dewitt.results.schemas import ParquetOutput
from tests.engines import faults
from tests.support import LIFE, YEAR_END

SCHEMA = pa.schema({"id": pa.int64()})
MESSAGE = "Contract é 1 is wrong.\n  Error: mend it."


@pytest.mark.parametrize("has_records", [False, True])
def test_an_error_keeps_its_class_and_every_line_and_is_not_tried_again(spark, tmp_path, has_records):
    work = partial(faults.fail, DataError(MESSAGE), None, tmp_path)
    rows = map_partitions(spark.range(300_000, numPartitions=1), work, SCHEMA, has_records)
    with pytest.raises(DataError) as error:
        list(without_errors(rows.collect()))
    assert (str(error.value), [each.name for each in tmp_path.iterdir()]) == (MESSAGE, ["attempt-0"])


def test_a_store_that_does_not_answer_is_tried_again(spark, tmp_path):
    work = partial(faults.fail, DataError("in.csv cannot be read."), OSError(), tmp_path)
    with pytest.raises(DewittError, match=r"^Spark failed: .*in\.csv cannot be read\. Set"), plain_failures():
        map_partitions(spark.range(1, numPartitions=1), work, SCHEMA, False).collect()
    assert len(list(tmp_path.iterdir())) == 2


def test_a_library_that_the_workers_lack_is_named(spark, tmp_path):
    work = partial(faults.fail, ModuleNotFoundError(name="numba"), None, tmp_path)
    with pytest.raises(ConfigError, match="workers run has no numba"):
        list(without_errors(map_partitions(spark.range(1, numPartitions=1), work, SCHEMA, False).collect()))


def test_an_error_passes_a_shuffle_and_sparks_writer_and_fails_a_lazy_frame(spark, office, monkeypatch):
    config, on = load_config(office.set_up([LIFE]).config).at(YEAR_END), YEAR_END
    source = config.open(config.extract(on), valuation_request(config, on))
    fail = partial(faults.fail, ConfigError("Mend it."), None, office.folder)
    monkeypatch.setattr(spark_module, "_deal", fail)
    monkeypatch.setattr(spark_module, "is_direct", lambda _: False)
    to = Destination(ParquetOutput("rows", SCHEMA), str(office.output))
    with spark_engine(spark) as engine:
        with pytest.raises(ConfigError, match=r"^Mend it\.$"):
            engine.run(print, [source], by_contract=True, to=to)
        with pytest.raises(Exception, match="Mend it"):
            engine.rows(fail, source, SCHEMA).where("id > 0").collect()


def test_a_file_that_spark_cannot_read_is_named(spark, tmp_path):
    pq.write_table(pa.table({"id": range(5000)}), file := tmp_path / "a b.parquet")
    file.write_bytes(b"PAR1" + bytes(400) + file.read_bytes()[404:])
    with (
        pytest.raises(DataError, match=r"Spark could not use .*a b\.parquet: \w") as error,
        plain_failures(),
    ):
        spark.read.schema("id long").parquet(str(tmp_path)).collect()
    assert "\n" not in str(error.value)
