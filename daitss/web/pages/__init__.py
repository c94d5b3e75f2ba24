"""The console's pages. Each module has a `router`, and `NAVIGATION` if it belongs in the menu.

A route takes `request: Request, actor: WebActor`, calls `access`, and returns `render(...)` or, after a form,
`redirect(...)`. Its template extends base.html, and each POST form holds `{{ csrf }}`. A page has no `style`
attribute and no inline script. It may load a script from static/, but must work without it.
tests/web/walk/ must say who may use each route.
"""
