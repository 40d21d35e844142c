const form = document.querySelector("form");

function destination() {
  const next = document.createElement("a");
  next.href = new URLSearchParams(location.search).get("next") ?? "/";
  // Only to a page of this monitor, whatever the link said.
  const url = new URL(next.origin === location.origin ? next.href : "/", location.origin);
  url.searchParams.set("language", document.documentElement.lang);
  return url;
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const reply = await fetch("/api/v1/session", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(Object.fromEntries(new FormData(form))),
  }).catch(() => null);
  if (reply?.ok) return location.assign(destination());
  const problem = { 401: "wrong", 422: "wrong", 429: "wait" }[reply?.status] ?? "lost";
  form.querySelector(".problem").textContent = form.dataset[problem];
});
