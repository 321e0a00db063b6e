"""What the public functions that run a job share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from dewitt.api.arguments import PathLike, check_paths, check_texts
from dewitt.config.loading import Config, load_config
from dewitt.core.errors import ConfigError, listed
from dewitt.engines.choice import check_engine
from dewitt.engines.spark.session import using_master
from dewitt.files.configs import ConfigSource
from dewitt.files.locations import shown
from dewitt.jobs.common.job import log
from dewitt.results.history import refuse_if_signed
from dewitt.results.result import Result
from dewitt.results.signatures import signature_in_force


def announced(result: Result) -> Result:
    log.info(f"Published {shown(result.path)}", extra={"result": result})
    return result


@contextmanager
def loaded_config(
    config: ConfigSource, output: PathLike | None, master: str | None, engine: str | None
) -> Iterator[Config]:
    check_paths(output=output)
    check_texts(master=master, engine=engine)
    check_engine(engine, master)
    with using_master(master):
        loaded = load_config(config, output)
        if engine == "local" and (table := loaded.settings.inforce.table):
            raise ConfigError(
                f"{table} is a catalogue table, which only Spark reads. Leave out --engine local."
            )
        yield loaded


def check_signatures(config: Config, targets: Sequence[tuple[str, date]], restate: str | None) -> None:
    """Before any work: no signed result is replaced without a reason."""
    for target, on in targets:
        refuse_if_signed(target, on, restate)
    signed_among(config, [on for _, on in targets], restate)


def signed_among(config: Config, dates: Sequence[date], restate: str | None) -> list[date]:
    """One reason restates one date, so with a reason there may not be more."""
    signed = sorted({on for on in dates if signature_in_force(config.output, on)})
    if restate and len(signed) > 1:
        raise ConfigError(f"{listed(signed)} are signed. Restate one at a time, with --date.")
    return signed
