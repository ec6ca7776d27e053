"""The factors: the values in force, entering national ones, and the choice of methods."""

from fastapi import APIRouter

from stocktake.desk.pages.factors import entering, listing, methods

router = APIRouter()
for page in (listing, entering, methods):
    router.include_router(page.router)
