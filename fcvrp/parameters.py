"""Settings of the methods that have any."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

SearchName = Literal["gts", "ruin-recreate"]

_Share = Annotated[float, Field(ge=0, le=1)]
_Count = Annotated[int, Field(ge=0)]
_Positive = Annotated[int, Field(ge=1)]
_Weight = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class GtsParameters(BaseModel):
    """The parameters of `gts`. None stands for the rule of Toulis and Zachariadis for `preset`.

    Attributes:
        max_restarts: Cycles without a new best solution before the search ends.
        memory_probability: The chance that a cycle starts from the adaptive memory.
        max_non_improving: Iterations without a new best solution before a cycle ends.
        promise_period: The range from which a cycle draws the iterations between resets.
        in_out_probability: The chance that an iteration tries the in-out move.
        guided_probability: The chance that an iteration uses penalized costs.
        penalty_weight: What one penalty adds to an arc, as a share of its cost.
        penalized_share: The share of a solution's arcs that is penalized at a time.
        pool_size: Routes in the adaptive memory.
        chain_length: The range of the longest chain, as shares of the mean route length.
        max_substitutions: The most customers that the MCS model replaces.
        removal_weight: How much earlier removals of a customer discourage the next.
        submodel_seconds: The time limit of each RRFV or MCS model.
    """

    model_config = ConfigDict(defer_build=True, frozen=True, extra="forbid")

    preset: Literal["standard", "light", "large"] = "standard"
    max_restarts: _Count | None = None
    memory_probability: _Share = 0.8
    max_non_improving: _Count | None = None
    promise_period: tuple[_Positive, _Positive] = (75, 150)
    in_out_probability: _Share | None = None
    guided_probability: _Share = 0.4
    penalty_weight: _Weight = 0.125
    penalized_share: _Share = 0.04
    pool_size: _Positive | None = None
    chain_length: tuple[_Share, _Share] = (0.5, 0.7)
    max_substitutions: _Count | None = None
    removal_weight: _Weight = 0.1
    submodel_seconds: float = Field(default=1.0, gt=0)

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for name in "promise_period", "chain_length":
            low, high = getattr(self, name)
            if low > high:
                raise ValueError(f"{name} must give its lower end first, not ({low}, {high})")
        return self
