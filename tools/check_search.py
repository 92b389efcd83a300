"""Checks in a browser that the manual's search finds the right page for a newcomer's words."""

import shutil
import sys
from pathlib import Path

SITE = Path(__file__).resolve().parents[1] / "build/docs"
PAGES = {
    "artifact": "hrv",
    "PVC": "hrv",
    "confidence interval": "bounds",
    "imputation": "methods",
    "despike": "cleaning",
    "rolling median": "methods",
}
_LOOKED_AT = 3  # results


def main():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        page = browser.new_page()
        for words, wanted in PAGES.items():
            page.goto(f"{(SITE / 'search.html').as_uri()}?q={words}")
            page.wait_for_selector("text=/Search finished|did not match/")
            links = [link.get_attribute("href") for link in page.locator("ul.search a").all()]
            if not any(link.startswith(f"{wanted}.html") for link in links[:_LOOKED_AT]):
                sys.exit(f"a search for {words!r} finds {links[:_LOOKED_AT]}, not {wanted}.html")
            print(f"{words}: {links[0]}")


if __name__ == "__main__":
    main()
