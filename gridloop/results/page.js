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

  function figure(chart) {
    const made = Bokeh.Plotting.figure({
      title: chart.title,
      x_axis_label: chart.x_label,
      y_axis_label: chart.y_label,
      height: chart.height,
      sizing_mode: "stretch_width",
      tools: "xpan,box_zoom,reset,save",
      min_border_left: 70,
      extra_y_ranges: { frame: new Bokeh.Range1d({ start: 0, end: 1 }) },
      extra_y_scales: { frame: new Bokeh.LinearScale() },
      ...chart.options,
    })
    made.toolbar.setv({ logo: null, autohide: true })
    for (const axis of [...made.xaxes, ...made.yaxes])
      axis.setv({ minor_tick_line_color: null, axis_label_text_font_style: "normal" })
    if (chart.linked) link(made.x_range)

    const labelled = new Map()
    for (const { glyph, label, properties } of chart.glyphs) {
      const values = Object.entries(properties).map(([name, value]) => [name, decoded(value)])
      const drawn = made[glyph](Object.fromEntries(values))
      if (label) labelled.set(label, [...(labelled.get(label) ?? []), drawn])
    }
    const named = made.renderers.filter((drawn) => drawn.name)
    if (named.length) made.add_tools(new Bokeh.HoverTool({ tooltips: "$name: $snap_y", renderers: named }))
    if (labelled.size) {
      const items = [...labelled].map(([value, renderers]) => new Bokeh.LegendItem({ label: { value }, renderers }))
      const style = { padding: 0, margin: 2, spacing: 4, border_line_color: null, click_policy: "hide" }
      made.add_layout(new Bokeh.Legend({ items, ncols: Math.min(items.length, 4), ...style }), "above")
    }
    return made
  }

  document.querySelectorAll(".chart").forEach((element, place) => {
    const picker = places[place].length > 1 ? element.previousElementSibling.querySelector("select") : null
    let shown = null
    async function show() {
      const before = shown
      shown = Bokeh.Plotting.show(figure(places[place][picker?.selectedIndex ?? 0]), element)
      ;(await before)?.remove()
    }
    picker?.addEventListener("change", show)
    show()
  })
}
