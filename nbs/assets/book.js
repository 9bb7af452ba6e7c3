// Draws the Vega-Lite charts that tools/stage_pages.py put on the page, and marks each one when it is done.
const drawings = [...document.querySelectorAll(".chart")].map((chart) =>
  vegaEmbed(chart, JSON.parse(chart.dataset.spec), { renderer: "svg", actions: false }).then(
    () => (chart.dataset.state = "drawn"),
    (error) => {
      chart.dataset.state = "failed";
      chart.textContent = `This chart could not be drawn: ${error.message}`;
      console.error(error);
    },
  ),
);

// A link to a folded note, or to a place inside one, opens it.
function unfold() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  for (let fold = target?.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  target?.scrollIntoView();
}
addEventListener("hashchange", unfold);
Promise.all(drawings).then(unfold); // Charts move what is below them
