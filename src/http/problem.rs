//! Errors, as RFC 9457 problem documents.

use std::fmt::Display;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use pressel_arbiter::Rule;
use serde::Serialize;
use utoipa::ToSchema;

use crate::directory::{Denial, Mistake};

/// How many mistakes one answer lists, besides a file's bad rows. More are usually one repeated.
const MAX_LISTED: usize = 100;

/// Why a request was not carried out. It has changed nothing.
#[derive(Serialize, ToSchema)]
pub(super) struct Problem {
    /// Always `about:blank`: the status says what kind of problem it is.
    r#type: &'static str,
    title: &'static str,
    status: u16,
    detail: String,
    /// Each field that is at fault.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    errors: Vec<Mistake>,
}

impl Problem {
    pub(super) fn new(status: StatusCode, detail: impl Display) -> Self {
        Self {
            r#type: "about:blank",
            title: status.canonical_reason().unwrap_or_default(),
            status: status.as_u16(),
            detail: detail.to_string(),
            errors: Vec::new(),
        }
    }

    pub(super) fn internal(cause: impl Display) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, cause)
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or_default();
        let kind = [(header::CONTENT_TYPE, "application/problem+json")];
        let mut response = (status, kind, axum::Json(self)).into_response();
        if status == StatusCode::UNAUTHORIZED {
            let challenge = HeaderValue::from_static("Basic realm=\"Pressel\", charset=\"UTF-8\"");
            response.headers_mut().insert(header::WWW_AUTHENTICATE, challenge);
        }
        response
    }
}

impl From<Denial> for Problem {
    fn from(denial: Denial) -> Self {
        let status = match denial {
            Denial::Unauthenticated => StatusCode::UNAUTHORIZED,
            Denial::Forbidden(_) => StatusCode::FORBIDDEN,
            Denial::NotFound(_) => StatusCode::NOT_FOUND,
            Denial::Taken(_) | Denial::Raised(_) | Denial::InUse(_) => StatusCode::CONFLICT,
            Denial::Invalid(_) => StatusCode::UNPROCESSABLE_ENTITY,
            Denial::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        let mut problem = Self::new(status, &denial);
        problem.errors = match denial {
            Denial::Invalid(mistakes) => {
                let is_listed = |(at, it): &(usize, Mistake)| *at < MAX_LISTED || it.line.is_some();
                mistakes.into_iter().enumerate().filter(is_listed).map(|(_, it)| it).collect()
            }
            Denial::Taken(_) => vec![Mistake::new("name", &problem.detail)],
            _ => Vec::new(),
        };
        problem
    }
}

/// The arbiter's refusal.
impl From<Rule> for Problem {
    fn from(rule: Rule) -> Self {
        let status = match rule {
            Rule::NothingRaised => StatusCode::NOT_FOUND,
            Rule::NoRight | Rule::NoAuthority | Rule::NotMember => StatusCode::FORBIDDEN,
            _ => StatusCode::CONFLICT,
        };
        Self::new(status, rule.text())
    }
}
