"""Breeds a brood from the population: select the parents, and apply one of the encoding's operators."""

from functools import partial
from typing import Any

from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population

from resilnet.core.encoding import AnyOperator, Individual, Mate, Parents
from resilnet.moea.candidate import as_variables, plans_of
from resilnet.moea.problem import DesignProblem
from resilnet.moea.selection import FrontSelection


class OperatorMating(InfillCriterion):
    def __init__(self, tournament: Any) -> None:
        """`tournament` is the algorithm's own selection."""
        super().__init__()
        self.tournament = tournament

    def _do(self, problem: DesignProblem, pop: Population, n_offsprings: int, **kwargs: Any) -> Population:
        plans, breeder = plans_of(pop), problem.breeder
        front = FrontSelection(problem.encoding, breeder.archive) if len(breeder.archive) else None
        couples = self.tournament.do(problem, pop, n_offsprings, 2, to_pop=False, **kwargs)
        choices = [partial(_parents, front, plans[winner], plans[mate]) for winner, mate in couples]
        return Population.new("X", as_variables(breeder.offspring(choices)))


def _parents(
    front: FrontSelection | None, winner: Individual, mate: Individual, operator: AnyOperator
) -> Parents:
    """The tournaments' winners, unless the operator is better served from the front."""
    if front is None:
        return Parents(winner, mate)
    parameters, draw = front.encoding.parameters, front.rng.random()
    if len(front.columns) == 1:
        parent = front.leaders[0] if draw < parameters.by_weights else winner
    elif operator.directed and draw < parameters.by_weights:
        return front.by_weights()
    else:
        parent = front.leader() if not operator.directed and draw < parameters.leaders else winner
    mate = front.neighbour(parent) if operator.mate is Mate.NEIGHBOUR else mate
    return Parents(parent, mate, leads=parent is front.leaders[0])
