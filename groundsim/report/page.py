"""One HTML file that holds its styles, scripts and data, and opens with no network."""

import re
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from groundsim.report.markup import join, templates
from interfaces.files import InputError


class Page:
    def __init__(self, title: str, subtitle: str) -> None:
        self._title, self._subtitle = title, subtitle
        self._sections: list[dict[str, str]] = []

    def section(self, title: str, *content: str, lead: str = "") -> None:
        """`lead` says in a sentence or two how to read it. With no content it is left out."""
        if any(content):
            anchor = re.sub(r"\W+", "-", title.lower())
            self._sections.append(
                {"title": title, "anchor": anchor, "lead": lead, "content": join(content)}
            )

    def embedded(self, caption: str) -> str:
        """For `_repr_html_`. The caption is all that is left where a viewer strips frames."""
        frame = templates.get_template("embedded.html")
        return frame.render(caption=caption, title=self._title, page=self._html(is_embedded=True))

    def write(self, path: Path) -> None:
        """Replaces nothing but an earlier report."""
        if path.exists() and not _is_a_report(path):
            raise InputError(f"{path}: it exists and is not a report; choose another name")
        text = self._html(is_embedded=False)
        unfinished = path.with_name(f"{path.name}.part")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            unfinished.write_text(text, "utf-8", errors="replace")
            unfinished.replace(path)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}); choose another"
            ) from None
        finally:
            with suppress(OSError):
                unfinished.unlink()

    def _html(self, is_embedded: bool) -> str:
        return templates.get_template("page.html").render(
            title=self._title,
            subtitle=self._subtitle,
            sections=self._sections,
            is_embedded=is_embedded,
            plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
        )


def _is_a_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(500)
    return not head.strip() or b'name="generator" content="Orbitkeeper"' in head
