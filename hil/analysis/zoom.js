// Puts a plot that can be zoomed in the place of each picture. If this cannot run, the pictures stay.
(async () => {
  const packed = Uint8Array.from(atob(document.getElementById("plotly").textContent), (letter) => letter.charCodeAt(0));
  const library = document.createElement("script");
  library.textContent = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
  document.head.append(library);

  const axis = ({ label, type }) => ({
    title: { text: label, standoff: 6 }, type, automargin: true, zeroline: false, showline: true,
    gridcolor: "#e6e6e6", exponentformat: "e", minexponent: 6, hoverformat: ".7~g",
  });
  const shown = [];

  // Plots with the same x axis show the same stretch of it.
  const follow = (leader, change) => {
    const range = "xaxis.range[0]" in change ? [change["xaxis.range[0]"], change["xaxis.range[1]"]] : null;
    if (!range && !change["xaxis.autorange"]) return;
    for (const { element, plot } of shown) {
      if (plot !== leader && plot.x.label === leader.x.label) {
        Plotly.update(element, {}, range ? { "xaxis.range": range } : { "xaxis.autorange": true });
      }
    }
  };

  for (const data of document.querySelectorAll("figure > script")) {
    const plot = JSON.parse(data.textContent);
    const element = document.createElement("div");
    element.className = "plot";
    data.parentElement.querySelector("img").replaceWith(element);
    const layout = {
      title: { text: plot.title, x: 0, xref: "paper", y: 0.9, yanchor: "bottom", font: { size: 13 } },
      font: { family: "system-ui, sans-serif", size: 11, color: "#1b1f24" },
      margin: { l: 50, r: 10, t: 48, b: 40 },
      xaxis: axis(plot.x),
      yaxis: { ...axis(plot.y), scaleanchor: plot.is_to_scale ? "x" : undefined },
      showlegend: plot.has_legend,
      legend: { orientation: "h", x: 0.5, xanchor: "center", yref: "container", y: 0, yanchor: "bottom" },
    };
    const buttons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]];
    await Plotly.newPlot(element, plot.curves, layout, { responsive: true, displaylogo: false, modeBarButtons: buttons, doubleClick: "autosize" });
    element.on("plotly_relayout", (change) => follow(plot, change));
    shown.push({ element, plot });
  }
  document.body.classList.add("zoomable");
})();
