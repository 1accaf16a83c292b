// Draws the charts that page.py describes. `places` has a list of charts for each div.chart.
function drawCharts(places, arrays) {
  Bokeh.set_log_level("warn")
  const linked = new Set()

  function decoded(value) {
    if (value?.array === undefined) return value
    const [size, text] = arrays[value.array]
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))
    return Array.from(new (size === 4 ? Float32Array : Float64Array)(bytes.buffer))
  }

  function link(range) {
    const [first] = linked
    if (first) range.setv({ start: first.start, end: first.end })
    linked.add(range)
    range.change.connect(() => {
      for (const other of linked) other.setv({ start: range.start, end: range.end })
    })
  }

  function timeOfDay() {
    const [second, minute] = ["%H:%M:%S", "%H:%M"]
    const short = { milliseconds: `${second}.%3N`, seconds: second, minsec: second }
    return new Bokeh.DatetimeTickFormatter({ ...short, minutes: minute, hourmin: minute, hours: minute, days: "%d %b" })
  }

  function legendColumns(labels, width) {
    const [axis, symbol, letter] = [80, 32, 7] // pixels
    const pixels = labels.map((label) => symbol + letter * label.length)
    if (pixels.reduce((a, b) => a + b) <= width - axis) return labels.length
    return Math.max(1, Math.floor((width - axis) / Math.max(...pixels)))
  }

  // Bokeh would take a name with $$, \[ or \( in it for mathematics.
  function plain(text) {
    return /\$\$|\\[[(]/.test(text) ? new Bokeh.PlainText({ text }) : text
  }

  function figure(chart, width) {
    const timed = chart.clock_s !== null
    const moment = (seconds) => 1000 * (chart.clock_s + seconds)
    const made = Bokeh.Plotting.figure({
      title: new Bokeh.Title({ text: plain(chart.title) }),
      x_axis_label: plain(chart.x_label),
      y_axis_label: chart.y_label,
      height: chart.height,
      sizing_mode: "stretch_width",
      tools: "xpan,box_zoom,reset,save",
      min_border_left: 70,
      ...chart.options,
      ...(timed ? { x_axis_type: "datetime", x_range: chart.options.x_range.map(moment) } : {}),
    })
    if (timed) made.xaxes[0].formatter = timeOfDay()
    if (timed && width < 450) made.xaxes[0].ticker.desired_num_ticks = 3
    made.toolbar.setv({ logo: null, autohide: true })
    for (const axis of [...made.xaxes, ...made.yaxes])
      axis.setv({ minor_tick_line_color: null, axis_label_text_font_style: "normal" })
    if (made.y_range instanceof Bokeh.FactorRange) made.yaxes[0].major_label_text_font_size = "10px"
    if (chart.linked) link(made.x_range)

    const labelled = new Map()
    for (const { glyph, label, properties } of chart.glyphs) {
      const values = Object.fromEntries(Object.entries(properties).map(([name, value]) => [name, decoded(value)]))
      for (const name of ["x", "left", "right"]) if (timed && name in values) values[name] = values[name].map(moment)
      const drawn = made[glyph](values)
      if (label) labelled.set(label, [...(labelled.get(label) ?? []), drawn])
    }
    const named = made.renderers.filter((drawn) => drawn.name)
    if (named.length) made.add_tools(new Bokeh.HoverTool({ tooltips: "$name: $snap_y", renderers: named }))
    if (labelled.size) {
      const items = [...labelled].map(([value, renderers]) => new Bokeh.LegendItem({ label: { value }, renderers }))
      const style = { padding: 0, margin: 2, spacing: 4, border_line_color: null, click_policy: "hide" }
      made.add_layout(new Bokeh.Legend({ items, ncols: legendColumns([...labelled.keys()], width), ...style }), "above")
    }
    return made
  }

  document.querySelectorAll(".chart").forEach((element, place) => {
    const picker = places[place].length > 1 ? element.previousElementSibling.querySelector("select") : null
    let shown = null
    async function show() {
      const before = shown
      shown = Bokeh.Plotting.show(figure(places[place][picker?.selectedIndex ?? 0], element.clientWidth), element)
      ;(await before)?.remove()
    }
    picker?.addEventListener("change", show)
    show()
  })
}

// A click on a heading sorts its table by that column, and another click reverses it.
function makeSortable() {
  function compare(one, other) {
    const [a, b] = [one, other].map((text) => Number(text.replaceAll(",", "")))
    return Number.isNaN(a - b) ? one.localeCompare(other, "en", { numeric: true }) : a - b
  }

  for (const heading of document.querySelectorAll(".sortable th")) {
    heading.addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1
      for (const other of heading.parentElement.children) other.ariaSort = null
      heading.ariaSort = sign > 0 ? "ascending" : "descending"
      const [body] = heading.closest("table").tBodies
      const text = (row) => row.cells[heading.cellIndex].textContent
      const emptyLast = (a, b) => !text(a) - !text(b)
      body.append(...[...body.rows].sort((a, b) => emptyLast(a, b) || sign * compare(text(a), text(b))))
    })
  }
}
