// Sphinx's weights for a search. A word in a page's title counts most, and then one in a heading.
var Scorer = {
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: {},
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,

  // A whole page comes before a section of one.
  score: ([, , anchor, , score]) => (anchor ? score : score + 5),
}
