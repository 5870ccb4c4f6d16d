// Calls draw(strategy, frame) now and whenever either changes. It returns the words for the frame.
function play(draw) {
  const [slider, button, clock] = ["frame", "play", "clock"].map((id) => document.getElementById(id));
  let strategy = 0, timer;
  const show = () => { clock.value = draw(strategy, Number(slider.value)); };
  document.addEventListener("strategy", (event) => { strategy = event.detail; show(); });
  slider.addEventListener("input", show);
  addEventListener("resize", show);
  button.addEventListener("click", () => {
    timer = timer ? clearInterval(timer) : setInterval(() => {
      slider.value = (Number(slider.value) + 1) % (Number(slider.max) + 1);
      show();
    }, 120);
    button.textContent = timer ? "Pause" : "Play";
  });
  show();
}
