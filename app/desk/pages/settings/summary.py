"""All the settings at a glance."""

from fastapi import APIRouter, Response

from stocktake.desk import words
from stocktake.desk.pages.settings import (
    climate,
    confidential,
    filling,
    inventory,
    notation,
    reported,
    schedule,
)
from stocktake.desk.visit import Visit

router = APIRouter()


@router.get("")
def settings_page(visit: Visit) -> Response:
    settings = visit.settings
    return visit.page(
        "settings/index",
        inventory=inventory.described(settings),
        confidential=confidential.described(settings),
        climate=climate.described(settings),
        schedule=schedule.described(settings.schedule),
        filling=[filling.described(each) for each in settings.filling],
        notation=[notation.described(code, each) for code, each in settings.notation.items()],
        reported=[words.titled(code) for code in settings.use_reported]
        + reported.described(settings.splice),
    )
