"""What an interpretation found, in plain sentences for the terminal and the page."""

import math
from collections.abc import Mapping

import numpy as np

from ..interpretation import FoundBody, Interpretation, stations_of
from ._site import Candidate, Found, by_name, candidates, smallest_caves

_MIMICKED = " Under one line, uneven soil can mimic such a cave: run a crossing line first."
_OF_TUNNELS = "Those sizes are for a cave that crosses the line. A chamber must be much larger."


def summary(found: Found) -> str:
    """Say in plain words where to drill, how deep the rock lies, and what could have been missed.

    Parameters
    ----------
    found : karst_ext.interpretation.Interpretation, or a dict of them
        One line or area, or several by name.

    Returns
    -------
    str
        A line for each doubt and each body, and a few more. Ranges are 95% intervals.
    """
    lines = by_name(found)
    text = [headline(lines)]
    for name, one in lines.items():
        own = [f"In doubt: {doubt}." for doubt in one.doubts]
        own += [f"{body.number}. {advice(body)}" for body in candidates({name: one})]
        own += [rock_sentence(one), *missed_sentences(one), fit_sentence(one)]
        text += ["", f"{name}:", *(f"  {row}" for row in own)] if name else own
    return "\n".join(text)


def headline(lines: Mapping[str, Interpretation]) -> str:
    """The whole answer in a sentence."""
    count = sum(len(found.holes) for found in lines.values())
    doubted = sum(bool(found.doubts) for found in lines.values())
    if doubted == len(lines):
        return "The readings do not show soil over rock, so no cave is proposed or ruled out."
    holes = {0: "No hole is", 1: "One hole is"}.get(count, f"{count} holes are") + " proposed"
    if doubted:
        return f"{holes}, and {doubted} of the {len(lines)} lines could not be interpreted."
    return f"{holes}." if count else f"{holes}: no new cave or fracture zone is likelier than not."


def advice(candidate: Candidate) -> str:
    """What to do about one body."""
    body, place = candidate.body, _place(candidate)
    what = f"{'an' if body.fill == 'air' else 'a'} {body_name(body)}"
    if body.source:
        return f"Known from {body.source}: {what} at {place}."
    if not candidate.is_proposed:
        return (
            f"Less likely than not ({body.probability:.0%}): {what} at {place}, with its roof "
            f"{body.roof:.1f} m deep."
        )
    return (
        f"Drill at {place}, to {math.ceil(body.drill_to)} m. The chance of {what} is "
        f"{body.probability:.0%}. Its roof is {body.roof:.1f} m deep ({range_of(body, 'roof')})."
    ) + _MIMICKED * (body.fill == "air" and candidate.found.scheme.is_line)


def body_name(body: FoundBody) -> str:
    """Such as "clay- or water-filled cave"."""
    return f"{body.fill.replace(' or', '- or')}-filled {body.kind}"


def range_of(body: FoundBody, measure: str) -> str:
    return "{:.1f} to {:.1f}".format(*body.interval(measure))


def dip(body: FoundBody) -> str:
    """Of a fracture zone, such as "dips 60° toward the start" of the line."""
    degrees = np.degrees(body.dip)
    return (
        f"dips {min(degrees, 180 - degrees):.0f}° toward the {'end' if degrees < 90 else 'start'}"
    )


def evidence(found: Interpretation) -> list[str]:
    """The names of all that was fitted beside the readings."""
    soundings = [] if found.soundings is None else [f"{len(found.soundings):,} FDEM soundings"]
    return [*found.prior.names, *soundings]


def rock_sentence(found: Interpretation) -> str:
    places = stations_of(found)
    depths, (low, high) = found.depth_to_rock(places), found.depth_to_rock_interval(places)
    return (
        f"{'What the fit takes for rock' if found.doubts else 'Rock'} lies typically "
        f"{np.median(depths):.1f} m deep ({np.median(low):.1f} to {np.median(high):.1f}), and "
        f"varies from {depths.min():.1f} to {depths.max():.1f} m."
    )


def missed_sentences(found: Interpretation) -> list[str]:
    """How large a wet and a dry cave could have gone unseen."""
    (roofs, *sizes), sentences = smallest_caves(found), []
    if np.isinf(sizes).all():
        return ["A cave of any size could have been missed."]
    for fill, own in zip(("A clay- or water-filled", "An air-filled"), sizes, strict=True):
        seen = np.flatnonzero(np.isfinite(own))[:5]
        limits = [f"under {own[n]:.1f} m across at {roofs[n]:g} m deep" for n in seen]
        limits = list(dict.fromkeys(limits[:1] + limits[-1:]))
        if limits and np.isinf(own[-1]):
            limits.append(f"of any size at {roofs[np.isinf(own)][0]:g} m")
        size = f"if it is {', or '.join(limits)}" if limits else "whatever its size"
        sentences.append(f"{fill} cave could have been missed {size}.")
    return sentences + [_OF_TUNNELS] * found.scheme.is_line


def fit_sentence(found: Interpretation) -> str:
    phases = "" if np.isnan(found.phase_misfit) else f", and their IP to {_ip_misfit(found)}"
    return f"{found.used.sum()} readings are fitted to {found.misfit:.1%}{phases}."


def _ip_misfit(found: Interpretation) -> str:
    has_phases = any(np.iscomplexobj(data.apparent_resistivity) for data in found.data)
    return f"{1e3 * found.phase_misfit:.2g} {'mrad' if has_phases else 'mV/V'}"


def _place(candidate: Candidate) -> str:
    body, scheme = candidate.body, candidate.found.scheme
    if not candidate.has_distance:
        return coordinates(candidate)
    along = f"{body.distance:.1f} m along the line"
    return f"{along} ({coordinates(candidate)})" if scheme.is_on_map else along


def coordinates(candidate: Candidate) -> str:
    east, north = "EN" if candidate.found.scheme.crs else "xy"
    return f"{east} {candidate.body.x:.1f}, {north} {candidate.body.y:.1f}"
