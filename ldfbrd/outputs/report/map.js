"use strict";
(() => {
  const data = JSON.parse(document.getElementById("map-data").textContent);
  const { crowded, kind } = data;
  const PIXELS_PER_MM = 96 / 25.4;
  const colourOf = Object.fromEntries(data.routes.map((route) => [route.id, route.colour]));
  const named = (place) => (place.name ? `${place.id}: ${place.name}` : place.id);
  const rounded = (number) => Math.round(10 * number) / 10;
  let selected = null;

  // Leaflet would read a string as HTML, so every name goes in as a text node.
  function span(text, className = "") {
    return Object.assign(document.createElement("span"), { textContent: text, className });
  }
  function pin(map, at, icon, zIndexOffset, interactive = true) {
    const html = L.divIcon({ html: icon, className: "", iconSize: interactive ? [18, 18] : [0, 0] });
    return L.marker(at, { icon: html, zIndexOffset, keyboard: false, interactive }).addTo(map);
  }
  function fit(map, routes) {
    const points = routes ? routes.flatMap((route) => route.near.flatMap((stretch) => stretch[2])) : data.bounds;
    const bounds = L.latLngBounds(points);
    map.fitBounds(bounds, { padding: [24, 24], animate: false });
    // On a narrow screen, make room for a station's name that would be cut off.
    const edge = map.getContainer().getBoundingClientRect();
    const boxes = routes ? [] : [...map.getContainer().querySelectorAll(".name.in-use")].map((name) => name.getBoundingClientRect());
    const room = (side, outwards) => 24 + Math.min(90, Math.max(0, ...boxes.map((box) => 1.3 * outwards * (box[side] - edge[side]))));
    const [paddingTopLeft, paddingBottomRight] = [[room("left", -1), room("top", -1)], [room("right", 1), room("bottom", 1)]];
    map.fitBounds(bounds, { paddingTopLeft, paddingBottomRight, animate: false });
  }
  // The denominator of the map's scale, on a screen of 96 pixels to the inch.
  function scaleOf(map) {
    const metres = map.distance(map.containerPointToLatLng([0, 0]), map.containerPointToLatLng([100, 0]));
    return 10 * metres * PIXELS_PER_MM;
  }

  function addGround(map, dotColour) {
    map.createPane("ground").style.zIndex = 350;
    const quiet = { renderer: L.canvas({ pane: "ground" }), interactive: false };
    const { water, waterways, railways, beyond_the_map: beyond } = data.landmarks;
    for (const [rings, fillColor] of [beyond, water].filter(Boolean)) {
      L.polygon(rings, { ...quiet, stroke: false, fillColor, fillOpacity: 1 }).addTo(map);
    }
    if (waterways) L.polyline(waterways[0], { ...quiet, color: waterways[1], weight: 1.5 }).addTo(map);
    const dots = data.dots.flatMap(([lat, lon, widthM, ...classes]) => {
      const fillColor = dotColour(...classes);
      const dot = L.circleMarker([lat, lon], { ...quiet, radius: 1, stroke: false, fillColor, fillOpacity: 1 });
      return fillColor ? [[dot.addTo(map), widthM]] : [];
    });
    data.streets.forEach((lines, main) => {
      const weight = (crowded ? 0.8 : 1.5) * (1 + 1.4 * main);
      L.polyline(lines, { ...quiet, color: "#d9dde1", weight }).addTo(map);
    });
    if (railways) {
      L.polyline(railways[0], { ...quiet, color: railways[1], weight: 2.6 }).addTo(map);
      L.polyline(railways[0], { ...quiet, color: "#fff", weight: 1.2, dashArray: "5 5", lineCap: "butt" }).addTo(map);
    }
    for (const place of data.places) pin(map, place.at, span(place.name, "place"), -3000, false);
    for (const [lines, color, weight] of ["minutes-map", "destination-map"].includes(map.getContainer().id) ? [] : data.today) {
      L.polyline(lines, { ...quiet, color, weight }).addTo(map);
    }
    const resize = (scale) => {
      for (const [dot, widthM] of dots) dot.setRadius(PIXELS_PER_MM * Math.min(4.5, Math.max(0.3, 500 * widthM / scale)));
    };
    return { quiet, resize };
  }

  function addDemand(map, quiet) {
    L.polyline(data.walks, { ...quiet, color: "#7d6d4f", weight: 1, dashArray: "2 3" }).addTo(map);
    for (const [id, line] of data.loops) L.polyline(line, { ...quiet, color: colourOf[id], weight: 2, dashArray: "1 4" }).addTo(map);
    const baseline = L.polyline(data.baseline, { ...quiet, color: "#4a545e", weight: 1.5, dashArray: "7 5" }).addTo(map);
    document.getElementById("show-baseline")?.addEventListener("change", (event) => {
      event.target.checked ? baseline.addTo(map) : baseline.remove();
    });
    const most = Math.max(...data.demand.filter((point) => point.route_id).map((point) => point.passengers));
    for (const point of data.demand) {
      const radius = point.route_id ? Math.max(2, (crowded ? 8 : 15) * Math.sqrt(point.passengers / most)) : 2;
      const fate = point.route_id ? `on ${point.route_id}` : `left out: ${point.left_out}`;
      const marker = !kind.numbers_stops
        ? pin(map, point.at, span("×", "pin unserved"), -2000)
        : L.circleMarker(point.at, { radius, stroke: false, fillColor: "#b9a98c", fillOpacity: 0.4 }).addTo(map);
      marker.bindTooltip(span(`${named(point)}, ${rounded(point.passengers)} passengers, ${fate}`));
    }
  }

  function addStops(map) {
    for (const stop of data.stops) {
      const home = "alighting" in stop;
      const look = kind.numbers_stops ? "" : home ? (stop.apart ? "plain" : "plain across") : stop.arrival_minutes === 0 ? "plain terminus" : "plain";
      stop.icon = span(kind.numbers_stops ? stop.sequence : "", `pin stop ${look}`);
      stop.icon.style.setProperty("--route", colourOf[stop.route_id]);
      const riders = home ? `${rounded(stop.alighting)} get off` : `${rounded(stop.boarding)} board`;
      pin(map, stop.at, stop.icon, 0)
        .bindTooltip(span(`${stop.route_id}, stop ${stop.sequence}${home ? " on the way home" : ""}: ${stop.name || stop.street || "unnamed street"}${stop.existing === false ? " (to build)" : ""}, ${riders}`))
        .on("click", () => select(stop.route_id));
    }
    for (const fault of data.faults) pin(map, fault.at, span("", "pin fault"), 4000).bindTooltip(span(`${fault.route_id}: ${fault.problem}`));
    for (const centre of data.centres) {
      pin(map, centre.at, span("", centre.selected ? "pin centre" : "pin site"), centre.selected ? 1000 : -1000).bindTooltip(span(named(centre)));
    }
  }

  // Each name has an offset for each band of scales, which keeps it off the routes.
  function addNames(map, names) {
    const placed = names.map((name) => {
      const text = span(name.text, `name ${name.layer}${name.inUse ? " in-use" : ""}`);
      if (name.layer === "routes") Object.assign(text.style, { background: colourOf[name.text], color: name.ink });
      pin(map, name.at, text, 3000, false);
      return [text, name];
    });
    return (scale, size) => {
      const band = data.bands.filter((limit) => scale * size > limit).length;
      for (const [text, { layer, offsets, text: id }] of placed) {
        const [right, down] = offsets[band].map((mm) => mm * PIXELS_PER_MM);
        text.style.transform = `translate(-50%, -50%) scale(${size}) translate(${right}px, ${down}px)`;
        text.classList.toggle("chosen", layer === "routes" && id === selected);
        text.classList.toggle("dimmed", layer === "routes" && selected !== null && id !== selected);
      }
    };
  }

  function addRoutes(map, main) {
    const drawn = data.routes.map((route) => {
      const style = { color: main ? route.colour : "#1c2733", bubblingMouseEvents: false };
      const line = (className) =>
        L.polyline([], { ...style, className }).addTo(map)
          .bindTooltip(span(route.title), { sticky: true }).on("click", () => select(route.id));
      const [both, single] = [line("both-ways"), line(main ? `route route-${route.id}` : "")];
      const heads = { ...style, color: "#fff", weight: 0.6, fillColor: style.color, interactive: false, smoothFactor: 0 };
      const dashes = L.polyline([], { color: "#fff", dashArray: "5 4", lineCap: "butt", interactive: false });
      if (main && route.kept) dashes.addTo(map);
      return { route, both, single, dashes, arrows: L.polygon([], heads).addTo(map) };
    });
    return (scale, far, tiny) => {
      const width = 0.95 * PIXELS_PER_MM * kind.width[far ? 1 : 0] * (main && !tiny ? 1 : 0.6);
      const onMap = (line) => line.map((point) => map.unproject(point));
      for (const { route, both, single, dashes, arrows } of drawn) {
        const chosen = route.id === selected;
        const [opacity, weight] = [selected && !chosen ? 0.15 : 1, chosen ? 6 : width];
        const stretches = (scale > data.afarScale && route.afar) || route.near;
        const parts = runs(stretches, (at) => map.project(at), chosen || !main ? 0 : 1.2 * width);
        const [twoWays, oneWay] = [0, 1].map((oneWay) => parts.filter((part) => part.oneWay === oneWay).map((part) => part.points));
        both.setLatLngs(twoWays.map(onMap)).setStyle({ weight, opacity });
        single.setLatLngs(oneWay.map(onMap)).setStyle({ weight: weight * kind.one_way_width, opacity });
        if (route.kept) dashes.setLatLngs([...twoWays, ...oneWay].map(onMap)).setStyle({ weight: 0.33 * weight });
        const size = chosen ? 9 : width * kind.arrow[0] / kind.width[0] / 2 + 1;
        const heads = chosen || (main && !tiny) ? oneWay.flatMap((points) => arrowheads(points, size, PIXELS_PER_MM * kind.arrows_every)) : [];
        arrows.setLatLngs(heads.map((head) => [onMap(head)])).setStyle({ opacity, fillOpacity: opacity });
        if (chosen) [both, single, dashes, arrows].forEach((layer) => layer.bringToFront());
      }
    };
  }

  function makeMap(element, dotColour) {
    const main = element.id === "map";
    const map = L.map(element, { zoomSnap: 0.1, maxZoom: 19, scrollWheelZoom: false, zoomControl: false });
    map.attributionControl.setPrefix(false).addAttribution("© OpenStreetMap contributors");
    L.control.zoom({ position: "bottomright" }).addTo(map);
    L.control.scale({ imperial: false }).addTo(map);
    fit(map);
    const ground = addGround(map, dotColour);
    if (main) addDemand(map, ground.quiet);
    const drawRoutes = addRoutes(map, main);
    if (main) addStops(map);
    for (const station of data.stations) pin(map, station.at, span("", "pin station"), 2000).bindTooltip(span(named(station)));
    const placeNames = addNames(map, data.names.filter((name) => main || name.layer === "stations"));
    function draw() {
      const scale = scaleOf(map);
      const far = scale > data.wholeScale * (crowded ? 0.6 : 2.8);
      element.classList.toggle("far", far);
      const tiny = crowded && scale > 1.8 * data.wholeScale;
      element.classList.toggle("tiny", tiny);
      element.classList.toggle("afar", scale > data.afarScale);
      ground.resize(scale);
      drawRoutes(scale, far, tiny);
      placeNames(scale, tiny ? 0.72 : 1);
    }
    // The wheel zooms only after a click, so that the page can be scrolled past the map.
    map.on("click", () => { select(null); map.scrollWheelZoom.enable(); });
    map.on("mouseout", () => map.scrollWheelZoom.disable());
    map.on("zoomend", draw);
    for (const moment of ["beforeprint", "afterprint"]) {
      window.addEventListener(moment, () => {
        element.classList.toggle("printing", moment === "beforeprint");
        map.invalidateSize({ animate: false });
        fit(map);
      });
    }
    draw();
    fit(map);
    return { map, draw, element };
  }

  const views = [makeMap(document.getElementById("map"), (status) => data.statusColours[status])];
  if (data.minuteColours.length) {
    const colour = (status, minutes) => data.minuteColours[minutes];
    views.push(makeMap(document.getElementById("minutes-map"), colour));
  }
  const changeMap = document.getElementById("change-map");
  if (changeMap) views.push(makeMap(changeMap, (status, minutes, change) => data.changeColours[change]));
  const destinationMap = document.getElementById("destination-map");
  if (destinationMap) {
    const view = makeMap(destinationMap, (...classes) => data.destinationKey[classes.at(-1)][0]);
    for (const [at, widthMm, level, tip] of data.destinations) {
      const diamond = span("", "pin destination");
      const side = `${0.75 * widthMm * PIXELS_PER_MM}px`;
      Object.assign(diamond.style, { width: side, height: side, background: data.destinationKey[level][0] });
      pin(view.map, at, diamond, 0).bindTooltip(span(tip));
    }
    views.push(view);
  }

  function select(id) {
    selected = id === selected ? null : id;
    for (const stop of data.stops) {
      stop.icon.classList.toggle("chosen", stop.route_id === selected);
      stop.icon.classList.toggle("dimmed", selected !== null && stop.route_id !== selected);
    }
    for (const row of document.querySelectorAll("[data-route]")) {
      row.classList.toggle("selected", row.dataset.route === selected);
      row.querySelector("button")?.setAttribute("aria-pressed", row.dataset.route === selected);
    }
    views.forEach((view) => view.draw());
  }
  for (const row of document.querySelectorAll("tr[data-route]")) {
    row.addEventListener("click", (event) => {
      if (event.target.closest("details")) return;
      select(row.dataset.route);
      fit(views[0].map, selected && data.routes.filter((route) => route.id === selected));
      if (selected) views[0].element.scrollIntoView({ block: "nearest" });
    });
  }
})();
