"""The list of the values in force."""

from fastapi import APIRouter, Response

from stocktake.desk import words
from stocktake.desk.pages.factors import values
from stocktake.desk.visit import PAGE_ROWS, Page, Visit
from stocktake.methods.engine.declaration import Parameter
from stocktake.methods.engine.registry import all_parameters
from stocktake.methods.parameters.files import snake
from stocktake.pipeline.editing import parameter_rows

router = APIRouter()

_DIGITS = str.maketrans("₂₄_", "24 ")


@router.get("/factors")
def factors(visit: Visit, name: str = "", text: str = "", page: int = 1) -> Response:
    parameter = values.parameter_named(name) if name else None
    wanted = text.translate(_DIGITS).casefold().split()

    def has(*texts: str) -> bool:
        whole = " ".join(texts).translate(_DIGITS).casefold()
        return all(word in whole for word in wanted)

    def about(each: Parameter) -> tuple[str, ...]:
        return each.name, each.description, each.unit

    every = values.in_force(visit, name)
    found = [each for each in every if has(*about(each.parameter), each.scope, each.source)]
    number = min(max(page, 1), Page([], 1, len(found)).last)
    named, listed = {each.name for each in every}, {each.place for each in every}
    return visit.page(
        "factors/index",
        values=values,
        parameter=parameter,
        parameters=[(each, values.title(each)) for each in all_parameters()],
        text=text,
        shown=found[(number - 1) * PAGE_ROWS : number * PAGE_ROWS],
        page=Page([], number, len(found)),
        used=sum(each.is_used for each in found),
        unvalued=[
            each
            for each in all_parameters().values()
            if wanted and not name and each.name not in named and has(*about(each))
        ],
        strays={
            words.link("/factors/remove", file=file, row=row): cells
            for (file, row), cells in parameter_rows(visit.folder).items()
            if (file, row) not in listed and snake(cells.get("name", "")) not in all_parameters()
        },
    )
