// The layout of every PDF. All content arrives as JSON strings, which Typst never reads as markup.
#let report = json(bytes(sys.inputs.report))
#let (navy, muted, rule, wash) = (rgb("17406f"), rgb("55626f"), rgb("c5ced8"), rgb("eef3f9"))
#let tones = (error: rgb("8c2116"), warning: rgb("7a5a00"), info: muted)

#set document(title: report.title, author: report.issuer)
#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 11pt, lang: report.language, fill: rgb("1b2733"))
#set par(leading: 0.6em, spacing: 0.95em)
#set page(
  paper: "a4",
  margin: (x: 22mm, top: 26mm, bottom: 24mm),
  header: context {
    set text(9pt, muted)
    grid(
      columns: (1fr, auto), column-gutter: 1em,
      if here().page() > 1 { report.title }, text(tones.error, weight: "bold", upper(report.mark)),
    )
  },
  footer: context {
    set text(8.5pt, muted)
    report.version + h(1fr) + counter(page).display("1 / 1", both: true)
  },
)
#set heading(numbering: if report.cover { "1.1" })
#show heading: set text(navy)
#show heading: set block(above: 1.5em, below: 0.8em)
#show heading.where(level: 1): set text(14pt)
#show heading.where(level: 2): set text(12pt)
#show table: set text(number-width: "tabular")
#set table(
  inset: (x: 5pt, y: 4.5pt),
  stroke: (_, y) => (bottom: if y == 0 { 0.7pt + navy } else { 0.3pt + rule }),
  fill: (_, y) => if y == 0 { wash },
)

// A hash or a long code has no space to break at.
#show regex("[\w-]{32,}"): it => it.text.clusters().join(sym.zws)

#let small(body) = if body != "" { block(above: 0.7em, text(9pt, muted, body)) }

#let caption(kind, title) = if title != "" {
  counter(kind).step()
  block(sticky: true, above: 1.4em, below: 0.7em, text(10pt)[
    #text(navy, weight: "bold")[#report.words.at(kind) #context counter(kind).display().] #title
  ])
}

#let facts(rows) = if rows.len() > 0 {
  // Long names take the room that short values leave.
  let longest(i) = calc.max(..rows.map(row => row.at(i).clusters().len()))
  table(
    columns: if longest(0) > calc.max(longest(1), 32) { (3fr, 2fr) } else { (2fr, 3fr) },
    fill: none, stroke: (_, _) => (bottom: 0.3pt + rule), inset: (x: 0pt, y: 4.5pt),
    ..rows.map(((name, value)) => (pad(right: 1em, text(muted, name)), value)).flatten(),
  )
}

#let data-table(it) = {
  let count = it.columns.len()
  let last = if it.total { it.rows.len() - 1 }
  caption("table", it.caption)
  set text(if count > 11 { 7pt } else if count > 7 { 8.5pt } else { 9.5pt })
  layout(page => {
    // Each column gets its longest word, then its longest cell, and the rest is shared out.
    let widest(texts) = calc.max(0pt, ..texts.sorted(key: t => -t.len()).slice(0, calc.min(texts.len(), 8))
      .map(t => measure(text(number-width: "tabular", strong(t))).width)) + 7pt
    let (least, wanted) = ((), ())
    for i in range(count) {
      let cells = it.rows.map(row => row.at(i))
      let words = if it.right.at(i) { cells } else { cells.map(cell => cell.split()).flatten() }
      least.push(calc.min(widest(words + it.columns.at(i).split()), 0.4 * page.width))
      wanted.push(calc.max(least.last(), calc.min(widest(cells), page.width)))
    }
    let (spare, lacking) = (page.width - least.sum(), wanted.sum() - least.sum())
    let widths = least.zip(wanted).map(((low, high)) => if spare <= 0pt { low } else if lacking > spare {
      low + (high - low) * (spare / lacking)
    } else { high + (spare - lacking) / count })
    set text(size: calc.min(1, page.width / least.sum()) * 1em)
    block(breakable: not it.whole, table(
      columns: widths.map(width => width / 1pt * 1fr),
      inset: (x: 3pt, y: 4.5pt),
      align: (x, y) => (if it.right.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
      table.header(..it.columns.map(strong)),
      ..it.rows.enumerate().map(((i, row)) => if i == last { row.map(strong) } else { row }).flatten(),
      // As a row of the table, a note never stands on a page by itself.
      ..if it.note != "" {
        (table.footer(repeat: false, table.cell(
          colspan: count, align: left, stroke: (bottom: none), inset: (x: 0pt, top: 7pt, bottom: 0pt),
          breakable: false, text(9pt, muted, it.note),
        )),)
      },
    ))
  })
}

#let trace(it) = {
  set text(9.5pt)
  set table.cell(breakable: false)
  table(
    columns: (1fr, auto, auto), align: (left, right, left),
    table.header(..it.columns.map(strong)),
    ..it.steps.map(step => (
      step.label + linebreak() + text(8.5pt, muted,
        (step.formula, step.inputs, step.reference).filter(part => part != "").join("\n", default: "")),
      step.value, step.unit,
    )).flatten(),
  )
}

#let draw = (
  heading: it => heading(level: it.level, it.text),
  paragraph: it => par(it.text),
  note: it => small(it.text),
  key: it => block(width: 100%, fill: wash, stroke: (left: 2pt + navy), inset: 10pt, it.text),
  bullets: it => list(..it.items),
  points: it => enum(tight: false, ..it.items),
  signatures: it => block(breakable: false, above: 2em, {
    strong(it.body)
    grid(
      columns: (1fr, 1fr, 1fr), column-gutter: 1.5em,
      ..it.names.map(name => stack(v(13mm), line(length: 100%, stroke: 0.5pt), v(0.5em), text(9.5pt, name))),
    )
  }),
  facts: it => facts(it.rows),
  table: data-table,
  findings: it => grid(
    columns: (auto, 1fr), column-gutter: 1em, row-gutter: 0.8em,
    ..it.rows.map(((tone, name, message)) => (text(tones.at(tone), strong(name)), message)).flatten(),
  ),
  trace: trace,
  chart: it => block(breakable: false, above: 1.4em, below: 1.4em, {
    caption("figure", it.title)
    image(bytes(it.svg), format: "svg", width: 100%, alt: it.title)
    small(it.note)
  }),
  "break": _ => pagebreak(weak: true),
)

#if report.cover { v(22mm) }
#if report.issuer != "" { block(text(11pt, muted, tracking: 0.04em, upper(report.issuer))) }
#block(above: 1em, text(if report.cover { 26pt } else { 19pt }, navy, weight: "bold", report.title))
#if report.subtitle != "" { block(above: 1.1em, text(14pt, muted, report.subtitle)) }
#line(length: 100%, stroke: 1.2pt + navy)
#facts(report.facts)
#if report.cover {
  if report.blocks.any(it => it.type == "heading") {
    v(8mm)
    outline(title: report.words.contents, depth: 1)
  }
  pagebreak(weak: true)
}
#for (index, it) in report.blocks.enumerate() {
  // A sentence that introduces a table or a chart stays on its page, and signatures never stand alone.
  let next = report.blocks.at(index + 1, default: (type: "")).type
  let is-short = it.type in ("paragraph", "key", "note") and it.text.len() < 600
  if is-short and next in ("table", "chart", "note", "signatures") {
    block(sticky: true, draw.at(it.type)(it))
  } else if it.at("keep", default: false) {
    block(sticky: true, breakable: false, above: 1.4em, draw.at(it.type)(it))
  } else {
    draw.at(it.type)(it)
  }
}
