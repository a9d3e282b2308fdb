//! The `[console]` table.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[schema(as = ConsoleSettings)]
pub(crate) struct Console {
    /// Where the map's pictures come from, if it has any.
    #[schema(value_type = Option<String>)]
    pub(crate) tiles: Option<Tiles>,
    /// The credit that their owner asks for.
    tiles_credit: Option<String>,
}

/// The address of a tile server's pictures, with `{z}`, `{x}` and `{y}` in its path.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Tiles(String);

impl Tiles {
    /// Fit to go into a content security policy.
    pub(crate) fn origin(&self) -> &str {
        let path = self.0.match_indices('/').nth(2).map_or(self.0.len(), |(at, _)| at);
        &self.0[..path]
    }
}

impl TryFrom<String> for Tiles {
    type Error = &'static str;

    fn try_from(address: String) -> Result<Self, Self::Error> {
        let tiles = Self(address);
        let host = ["http://", "https://"].iter().find_map(|it| tiles.origin().strip_prefix(it));
        let is_plain = |host: &str| {
            !host.is_empty()
                && host.chars().all(|it| it.is_ascii_alphanumeric() || "-.:".contains(it))
        };
        let fits = host.is_some_and(is_plain)
            && ["{z}", "{x}", "{y}"].iter().all(|it| tiles.0.contains(it));
        fits.then_some(tiles)
            .ok_or("give an address such as \"https://tiles.example.org/{z}/{x}/{y}.png\"")
    }
}

#[cfg(test)]
mod tests {
    use super::Tiles;

    #[test]
    fn a_tile_address_can_add_nothing_but_its_origin_to_the_policy() {
        let origin = |start: &str| {
            Tiles::try_from(format!("{start}/{{z}}/{{x}}/{{y}}")).map(|it| it.origin().to_owned())
        };
        assert_eq!(origin("http://10.0.0.2:81/a; b").as_deref(), Ok("http://10.0.0.2:81"));
        for start in ["https://a; script-src *", "https://*", "https://{s}.a", "https://", "//a"] {
            assert!(origin(start).is_err(), "{start}");
        }
        assert!(Tiles::try_from("https://a/{z}/{x}".to_owned()).is_err());
    }
}
