"""`batchline restore`."""

import asyncio
from argparse import Namespace
from pathlib import Path

from google.protobuf.json_format import Parse, ParseError

from batchline.casework.server import Server
from batchline.cli import tracking
from batchline.cli.exits import SUCCESS
from batchline.cli.server import server_from
from batchline.cli.terminal import say
from batchline.plant.faults import Fault, InvalidInputError, suggestion
from batchline.v1.tracking_pb2 import (
    Backup,
    PlantBackup,
    RestorePlantRequest,
)


def run(arguments: Namespace) -> int:
    plants = _chosen(_read(arguments.file), arguments.plants)
    with tracking.naming_arguments():
        asyncio.run(_restore(server_from(arguments), plants, arguments.replace))
    return SUCCESS


def _read(file: Path) -> Backup:
    try:
        backup = Parse(file.read_text(encoding="utf-8-sig"), Backup(), ignore_unknown_fields=True)
        if backup.HasField("create_time"):
            return backup
    except OSError as error:
        raise InvalidInputError([Fault("FILE", f"cannot read {file}: {error.strerror}")]) from None
    except (ParseError, UnicodeError):
        pass
    message = f"{file} is not a whole backup; give what `batchline backup` wrote"
    raise InvalidInputError([Fault("FILE", message)])


def _chosen(backup: Backup, wanted: list[str]) -> list[PlantBackup]:
    saved = {plant.plant_id: plant for plant in backup.plants}
    if unknown := [name for name in wanted if name not in saved]:
        raise InvalidInputError(
            Fault("PLANT", f"{name!r} is not in the backup; {suggestion(name, saved)}")
            for name in unknown
        )
    return [saved[name] for name in dict.fromkeys(wanted or saved)]


async def _restore(server: Server, plants: list[PlantBackup], replace: bool) -> None:
    """A plant that is refused does not hold up the others."""
    faults: list[Fault] = []
    for plant in plants:
        try:
            await tracking.restore(server, RestorePlantRequest(backup=plant, replace=replace))
        except InvalidInputError as error:
            faults += error.faults
        else:
            say(f"{plant.plant_id} is restored.")
    if faults:
        raise InvalidInputError(faults)
    if not plants:
        say("The backup holds no plant.")
