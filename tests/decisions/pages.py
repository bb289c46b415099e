"""Reading and steering a report in the browser."""


def table(page, name):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return {row[0]: row[1:] for row in page.eval_on_selector_all(f"#{name} tr", cells)[1:]}


def select(page, control, start):
    """Choose the option that has this text, before any remark."""
    texts = page.locator(f"#{control} option").all_text_contents()
    [place] = [
        k for k, text in enumerate(texts) if text == start or text.startswith((f"{start} (", f"{start}:"))
    ]
    page.select_option(f"#{control}", index=place)


def trace(page, name, field="hovertext"):
    return page.evaluate(
        "([name, field]) => byId('map').data.find((one) => one.name === name)[field]", [name, field]
    )
