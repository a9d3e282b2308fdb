//! One of the browser's pages: its pointer, its keys, and what it shows.

use std::path::Path;

use serde_json::{Value, json};

use super::browser::Browser;
use crate::rig::{PASSWORD, eventually};

/// A function from a selector to the elements that it matches and that are on view. After `=>`
/// comes text that they must have.
const FIND: &str = "(wanted => {
    const [selector, text = ''] = wanted.split(' => ');
    return [...document.querySelectorAll(selector)]
        .filter(it => it.checkVisibility() && it.textContent.includes(text));
})";

pub(super) struct Tab<'a> {
    browser: &'a Browser,
    session: String,
}

impl<'a> Tab<'a> {
    pub(super) fn open(browser: &'a Browser, url: &str) -> Self {
        let ask = |method, params| browser.command(None, method, params).unwrap();
        let target = ask("Target.createTarget", json!({"url": "about:blank", "newWindow": true}));
        let attach = json!({"targetId": target["targetId"], "flatten": true});
        let session = ask("Target.attachToTarget", attach)["sessionId"].as_str().unwrap().into();
        let tab = Self { browser, session };
        tab.command("Runtime.enable", json!({}));
        tab.command("Log.enable", json!({}));
        tab.command("Emulation.setFocusEmulationEnabled", json!({"enabled": true}));
        tab.resize(1440, 900);
        tab.command("Page.navigate", json!({"url": url}));
        tab
    }

    pub(super) fn command(&self, method: &str, params: Value) -> Value {
        let outcome = self.browser.command(Some(&self.session), method, params);
        outcome.unwrap_or_else(|error| panic!("{method}: {error}"))
    }

    pub(super) fn resize(&self, width: u32, height: u32) {
        let size =
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.command("Emulation.setDeviceMetricsOverride", size);
    }

    pub(super) fn log_in(&self, user: &str) {
        self.log_in_with(user, PASSWORD);
    }

    pub(super) fn log_in_with(&self, user: &str, password: &str) {
        self.fill("#log-in [name=name]", user);
        self.fill("#log-in [name=password]", password);
        self.tap("Enter");
        self.shows("[data-link=up]");
    }

    /// The value of a JavaScript expression, which may use `await`.
    pub(super) fn eval(&self, expression: &str) -> Value {
        self.try_eval(expression).unwrap_or_else(|error| panic!("{expression}: {error}"))
    }

    fn try_eval(&self, expression: &str) -> Result<Value, Value> {
        let expression = format!("(async () => ({expression}))()");
        let params = json!({"expression": expression, "awaitPromise": true, "returnByValue": true});
        let mut result = self.browser.command(Some(&self.session), "Runtime.evaluate", params)?;
        match result.get("exceptionDetails") {
            Some(details) => Err(details.clone()),
            None => Ok(result["result"]["value"].take()),
        }
    }

    /// Waits until `expression` is truthy.
    pub(super) fn until(&self, expression: &str) {
        let test = format!("!!({expression})");
        let held = eventually(|| self.try_eval(&test) == Ok(true.into()));
        let page = || self.eval("document.body.innerText.slice(0, 4000)");
        assert!(held, "never true: {expression}\n{:?}\non {}", self.try_eval(&test), page());
    }

    /// Waits until `wanted` is on view: a selector, and after ` => `, any text that it must have.
    pub(super) fn shows(&self, wanted: &str) {
        self.until(&format!("{}.length", find(wanted)));
    }

    /// Waits until it is not.
    pub(super) fn hides(&self, wanted: &str) {
        self.until(&format!("!{}.length", find(wanted)));
    }

    pub(super) fn count(&self, wanted: &str) -> u64 {
        self.eval(&format!("{}.length", find(wanted))).as_u64().unwrap()
    }

    /// Waits for `wanted`, and for nothing to cover it. Returns where its middle is.
    pub(super) fn place(&self, wanted: &str) -> [f64; 2] {
        let middle = format!(
            "(it => {{
                it.scrollIntoView({{block: 'nearest'}});
                const box = it.getBoundingClientRect();
                const at = [box.x + box.width / 2, box.y + box.height / 2];
                return !it.disabled && it.contains(document.elementFromPoint(...at)) && at;
            }})({}[0])",
            find(wanted)
        );
        self.until(&middle);
        serde_json::from_value(self.eval(&middle)).unwrap()
    }

    pub(super) fn click(&self, wanted: &str) {
        self.click_at(self.place(wanted));
    }

    pub(super) fn click_at(&self, at: [f64; 2]) {
        self.pointer("mousePressed", at);
        self.pointer("mouseReleased", at);
    }

    /// `act` is `mousePressed`, `mouseMoved` or `mouseReleased`.
    pub(super) fn pointer(&self, act: &str, [x, y]: [f64; 2]) {
        let event = json!({"type": act, "x": x, "y": y, "button": "left", "clickCount": 1});
        self.command("Input.dispatchMouseEvent", event);
    }

    /// Types `text` in place of what a field has.
    pub(super) fn fill(&self, field: &str, text: &str) {
        self.click(field);
        self.eval("document.activeElement.select()");
        self.command("Input.insertText", json!({"text": text}));
    }

    /// Writes `text` to `file`, and chooses that in a file field.
    pub(super) fn choose_file(&self, field: &str, file: &Path, text: &str) {
        std::fs::write(file, text).unwrap();
        self.shows(field);
        let found = self.command("Runtime.evaluate", json!({"expression": find(field) + "[0]"}));
        let choice = json!({"objectId": found["result"]["objectId"], "files": [file]});
        self.command("DOM.setFileInputFiles", choice);
    }

    /// `key` is a `KeyboardEvent.key`, such as `" "`, `"a"` or `"Enter"`.
    pub(super) fn key_down(&self, key: &str) {
        self.key("keyDown", key);
    }

    pub(super) fn key_up(&self, key: &str) {
        self.key("keyUp", key);
    }

    pub(super) fn tap(&self, key: &str) {
        self.key_down(key);
        self.key_up(key);
    }

    fn key(&self, act: &str, key: &str) {
        let (code, number, text) = match key {
            " " => ("Space", 32, " "),
            "Enter" => (key, 13, "\r"),
            "Tab" => (key, 9, ""),
            "Escape" => (key, 27, ""),
            "ArrowRight" => (key, 39, ""),
            _ => ("", 0, if key.len() == 1 { key } else { "" }),
        };
        let event = json!({
            "type": act, "key": key, "code": code, "windowsVirtualKeyCode": number, "text": text,
        });
        self.command("Input.dispatchKeyEvent", event);
    }
}

fn find(wanted: &str) -> String {
    format!("{FIND}({})", Value::from(wanted))
}
