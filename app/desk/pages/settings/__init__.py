"""The settings of the inventory as a whole. Each module has one form, and its words."""

from fastapi import APIRouter

from stocktake.desk.pages.settings import (
    climate,
    confidential,
    filling,
    inventory,
    notation,
    reported,
    schedule,
    summary,
)

router = APIRouter()
for page in (summary, inventory, climate, schedule, filling, notation, reported, confidential):
    router.include_router(page.router, prefix="/settings")
