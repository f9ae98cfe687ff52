"""The routes that keep writer profiles. Nothing else in the server stores anything."""

from fastapi import APIRouter, BackgroundTasks, Response

from hmmrec.errors import HmmrecError
from hmmrec.formats import from_points
from hmmrec.notation.layout import Symbol
from hmmrec.profiles import store
from hmmrec.server import schema
from hmmrec.server.engines import Engines

_JSON_LINES = "application/jsonl"


def profile_routes(engines: Engines) -> APIRouter:
    """Return the routes, bound to these engines."""
    router = APIRouter(prefix="/v1/profiles")

    @router.get("")
    def list_profiles() -> schema.Profiles:
        """List the profiles."""
        return schema.Profiles(profiles=[_summary(name) for name in store.names()])

    @router.put("/{name}")
    def create_profile(name: str) -> schema.ProfileSummary:
        """Make an empty profile, unless it exists."""
        store.add(name, [])
        return _summary(name)

    @router.delete("/{name}", status_code=204)
    def delete_profile(name: str) -> None:
        """Delete a profile with all its ink."""
        store.delete(name)

    @router.get("/{name}/export", response_class=Response, responses={200: {"content": {_JSON_LINES: {}}}})
    def export_profile(name: str) -> Response:
        """Give a profile as JSON Lines, which `hmmrec adapt` takes in again."""
        return Response(store.export(name), media_type=_JSON_LINES)

    @router.get("/{name}/samples")
    def list_samples(name: str, label: str | None = None) -> schema.Samples:
        """Give a profile's samples, or those of one label."""
        return schema.Samples(
            samples=[
                schema.Sample(id=sample.id, label=sample.label, strokes=[points.tolist() for points in sample.strokes])
                for sample in store.load_samples(name)
                if label is None or sample.label in (label, store.symbol_label(label))
            ]
        )

    @router.post("/{name}/samples")
    def learn(name: str, request: schema.LearnRequest, afterwards: BackgroundTasks) -> schema.Learned:
        """Add one sample for each symbol to a profile that exists."""
        store.revision(name)  # or a page left open would bring a deleted profile back
        strokes = tuple(stroke.points for stroke in from_points(request.strokes).strokes)
        symbols = tuple(Symbol(symbol.label, tuple(symbol.strokes)) for symbol in request.symbols)
        ids = store.add(name, [store.Example(strokes, symbols)])
        afterwards.add_task(engines.prepare, name)
        return schema.Learned(ids=ids)

    @router.delete("/{name}/samples/{sample}", status_code=204)
    def remove_sample(name: str, sample: int) -> None:
        """Remove one sample."""
        store.remove_samples(name, [sample])

    return router


def _summary(name: str) -> schema.ProfileSummary:
    try:
        return schema.ProfileSummary(name=name, labels=store.label_counts(name), error=None)
    except HmmrecError as error:
        return schema.ProfileSummary(name=name, labels={}, error=str(error))
