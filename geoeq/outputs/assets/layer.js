// The Leaflet layer that ties the canvas, the panel and the tooltip together.

// Leaflet's canvas renderer follows pans and zooms, and is blank each time it fires "update".
const Surface = L.Canvas.extend({
  paint(draw) {
    const { min, max } = this._bounds;
    this._ctx.clearRect(min.x, min.y, max.x - min.x, max.y - min.y);
    draw?.(this._ctx, this._bounds);
  },
  _redraw() {}, // it has no Leaflet paths to draw, and would only wipe the picture
});

const Traffic = L.Layer.extend({
  initialize(data) {
    this.data = data;
    this.layers = data.layers.map(unpackLayer);
    this.roads = this.layers.find((layer) => layer.key === "links");
    this.panel = new Panel(data, this.layers, () => this.repaint());
    this.tip = L.tooltip({ className: "geoeq-tooltip", opacity: 1, offset: [14, 0] });
    this.otherTips = new Set();
    this.home = data.home;
  },

  getAttribution() {
    return element("span", "", [this.data.credit, "geoeq"].filter(Boolean).join(" | ")).innerHTML;
  },

  getEvents() {
    return {
      mousemove: this.hover,
      click: this.hover,
      mouseout: this.unhover,
      movestart: this.unhover,
      resize: this.goHome,
      // The tooltip of a layer that the user added comes before ours.
      tooltipopen: ({ tooltip }) => tooltip === this.tip || tooltip.options.permanent || this.otherTips.add(tooltip),
      tooltipclose: ({ tooltip }) => this.otherTips.delete(tooltip),
    };
  },

  onAdd(map) {
    // Between the tiles and the layers that users add.
    if (!map.getPane("geoeq")) map.createPane("geoeq").classList.add("geoeq-pane");
    map.getContainer().classList.add("geoeq-map");
    this.panel.addTo(map);
    this.goHome();
    this.surface = new Surface({ pane: "geoeq", padding: 0.25 }).addTo(map);
    this.highlight = new Surface({ pane: "geoeq", padding: 0 }).addTo(map);
    this.surface.on("update", this.repaintSoon, this);
    this.repaint();
  },

  onRemove() {
    this.unhover();
    for (const part of [this.panel, this.surface, this.highlight]) part.remove();
  },

  // Waits for a size: in a notebook the map may be laid out while it is hidden.
  goHome() {
    const size = this._map.getSize();
    if (!this.home || !size.x || !size.y) return;
    const panel = size.x > 700 ? this.panel.getContainer().offsetWidth + 10 : 0;
    this._map.fitBounds(this.home, { paddingTopLeft: [panel, 0], animate: false });
    this.home = null;
  },

  // One zoom fires several updates. They share a repaint, which comes before the next frame.
  repaintSoon() {
    if (this.stale) return;
    this.stale = true;
    queueMicrotask(() => {
      this.stale = false;
      if (this._map) this.repaint();
    });
  },

  repaint() {
    const view = new View(this._map, this.data);
    const shown = this.layers.filter((layer) => layer.shown);
    const underTransit = shown.some((layer) => layer.key === "transit");
    this.surface.paint((context, bounds) => {
      const box = view.box(bounds, 2 * view.widest);
      const rows = shown.map((layer) => paintLayer(context, view, layer, box, underTransit && layer === this.roads));
      paintLabels(context, view, this.roads, rows[shown.indexOf(this.roads)], bounds);
    });
    this.panel.update(view);
  },

  hover({ layerPoint, latlng, originalEvent }) {
    const map = this._map;
    if (map.dragging?.moving()) return;
    const covered = this.otherTips.size || originalEvent?.target.closest?.(".leaflet-control, .leaflet-popup");
    const view = new View(map, this.data);
    const found = !covered && pick(view, this.layers, layerPoint);
    if (!found) return this.unhover();
    if (found.layer !== this.found?.layer || found.row !== this.found.row) {
      this.tip.setContent(describe(view, found, this.data.earth));
      this.highlight.paint((context) => paintHighlight(context, view, found.layer, found.row));
    }
    this.found = found;
    this.tip.setLatLng(latlng).addTo(map);
    // Near the top or the bottom it slides along, to stay whole.
    const half = this.tip.getElement().offsetHeight / 2 + 6;
    const { y } = map.layerPointToContainerPoint(layerPoint);
    this.tip.options.offset = [14, Math.max(half, Math.min(map.getSize().y - half, y)) - y];
    this.tip.setLatLng(latlng);
  },

  unhover() {
    if (!this.found) return;
    this.found = null;
    this.tip.remove();
    this.highlight.paint();
  },
});

window.geoeq = { layer: (data) => new Traffic(data) };
