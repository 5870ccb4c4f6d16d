{
  const { shadings, replay, colours } = JSON.parse(document.getElementById("plans").textContent);
  const films = replay?.data.map((text) => new DataView(Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0)).buffer));

  function draw(strategy, frame) {
    const frames = films[strategy], minute = (frame + 1) * replay.every;
    for (const canvas of document.querySelectorAll("canvas[data-floor]")) {
      canvas.width = canvas.clientWidth * devicePixelRatio;
      canvas.height = canvas.clientHeight * devicePixelRatio;
      const pen = canvas.getContext("2d");
      // Six bytes a person. The infected are drawn last, to lie on top.
      for (const colour of [0, 3, 1, 2]) {
        pen.fillStyle = colours[colour];
        for (let at = 6 * frame * replay.people; at < 6 * (frame + 1) * replay.people; at += 6) {
          if (frames.getUint8(at + 5) !== colour || frames.getUint8(at + 4) !== Number(canvas.dataset.floor)) continue;
          const [x, y] = [0, 2].map((byte) => frames.getUint16(at + byte, true) / 65535);
          pen.beginPath();
          pen.arc(x * canvas.width, y * canvas.height, 2.6 * devicePixelRatio, 0, 2 * Math.PI);
          pen.fill();
        }
      }
    }
    return [Math.floor(minute / 60), minute % 60].map((part) => String(part).padStart(2, "0")).join(":");
  }

  function choose(strategy) {
    for (const path of document.querySelectorAll("[data-outline]")) {
      const { fills, values, unit } = shadings[path.closest("[data-shading]").dataset.shading];
      path.setAttribute("fill", fills[strategy][path.dataset.outline]);
      path.firstChild.textContent = `${path.dataset.name}: ${values[strategy][path.dataset.outline]} ${unit}`;
    }
  }

  choose(0);
  document.addEventListener("strategy", (event) => choose(event.detail));
  if (replay) play(draw);
}
