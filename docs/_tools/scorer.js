// Sphinx's weights for a search. They count a word in any heading as one in the page's title.
var Scorer = {
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: {},
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,

  // So a page whose own title has the words is put first.
  score([, title, anchor, , score]) {
    const words = (new URLSearchParams(location.search).get("q") ?? "").toLowerCase().split(/\s+/)
    return !anchor && words.every((word) => title.toLowerCase().includes(word)) ? score + 30 : score
  },
}
