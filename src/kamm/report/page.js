const figures = JSON.parse(document.getElementById("figures").textContent);
const axis = { gridcolor: "#e6e9ee", zerolinecolor: "#b5bdc9", automargin: true, title: { standoff: 6 } };
const template = {
  layout: {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
    margin: { l: 56, r: 12, t: 32, b: 42 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: axis,
    yaxis: axis,
  },
};

function draw(element) {
  if (element.dataset.drawn) return;
  element.dataset.drawn = "true";
  const figure = figures[element.dataset.figure];
  Plotly.newPlot(element, { ...figure, layout: { template, ...figure.layout }, config: { responsive: true, displaylogo: false } });
}

// Those in view first; the others follow one by one, so that the page answers at once and still prints whole.
const observer = new IntersectionObserver((entries) => entries.forEach((entry) => entry.isIntersecting && draw(entry.target)));
document.querySelectorAll(".figure").forEach((element) => observer.observe(element));
function drawNext() {
  const next = [...document.querySelectorAll(".figure:not([data-drawn])")].find((element) => element.offsetParent);
  document.body.dataset.ready = !next;
  if (!next) return;
  draw(next);
  setTimeout(drawNext, 20);
}

for (const menu of document.querySelectorAll(".chooser")) {
  const keys = [...menu.options].map((option) => option.value);
  const show = () => {
    for (const section of document.querySelectorAll("[data-choice]")) {
      if (keys.includes(section.dataset.choice)) section.hidden = section.dataset.choice !== menu.value;
    }
  };
  const asked = decodeURIComponent(location.hash.slice(1));
  if (keys.includes(asked)) {
    menu.value = asked;
    menu.scrollIntoView();
  }
  menu.addEventListener("change", () => {
    show();
    drawNext();
  });
  show();
}
setTimeout(drawNext, 0);
