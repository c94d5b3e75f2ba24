"""The JSON forms of values, shared by the command line and the API. Keys are only ever added."""

from dataclasses import asdict

from daitss.catalog.accounts import Account
from daitss.catalog.holdings.conditions import Condition
from daitss.catalog.holdings.damaged_files import DamagedFile
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.jobs.job_queue import Job
from daitss.catalog.requests.withdrawals import WithdrawalRequest
from daitss.model import Event, FileRecord
from daitss.reports.json import claim_records, problem_records
from daitss.workflows.journals import CorrectionJournal, DisseminationJournal, RightsJournal

from .deposits.triage import HeldWork, Reject
from .holdings.conditions import AssessedHolding
from .holdings.holdings import PackageView
from .holdings.wording import mode_in_octal, percent_encoded

Record = dict[str, object]


def account_record(account: Account) -> Record:
    return {"code": account.code, "projects": account.projects, "emails": account.emails}


def _holding_record(holding: Holding, condition: Condition | None) -> Record:
    return {
        "ieid": holding.ieid,
        "name": holding.name,
        "account": holding.account or None,
        "project": holding.project or None,
        "title": holding.description.title,
        "state": holding.state,
        "condition": condition,
        "time": holding.time,
        "collection": holding.collection or None,
    }


def holding_record(holding: AssessedHolding) -> Record:
    return _holding_record(holding, holding.condition)


def damage_record(file: DamagedFile) -> Record:
    return {
        "path": file.path,
        "kind": file.kind,
        "earlier": file.earlier,
        "condition": file.condition,
        "stores": file.stores,
    }


def file_record(file: FileRecord) -> Record:
    verdict = file.verdict
    return {
        "id": file.id,
        "path": file.path,
        "origin": file.origin,
        "role": file.role,
        "size": file.size,
        "sha256": file.sha256,
        "md5": file.md5,
        "puid": verdict.format.puid,
        "format": verdict.format.name,
        "mime": verdict.format.mime,
        "status": verdict.status,
        "signature_puid": verdict.signature_puid,
        "conformance": claim_records(verdict),
        "purported": verdict.purported or None,
        "restricted": bool(verdict.inhibitors),
        "ingest_level": verdict.ingest_level,
        "preservation_level": file.preservation_level,
        "source": file.source or file.derived_from or None,
        "derivative": file.is_derivative,
        "derived_as": file.derived_as or None,
        "findings": [asdict(finding) for finding in verdict.findings],
        "metadata": verdict.metadata,
        "bitstreams": [{"kind": stream.kind, **stream.metadata} for stream in verdict.bitstreams],
        "modified": file.modified,
        "mode": mode_in_octal(file.mode) or None,
        "original_name": percent_encoded(file.original_name) or None,
        "description": file.description and asdict(file.description),
        "erased": file.erased and asdict(file.erased),
    }


def event_record(event: Event) -> Record:
    return {
        "type": event.type,
        "outcome": event.outcome,
        "time": event.time,
        "detail": event.detail,
        "note": event.note,
        "files": event.files,
        "outputs": event.outputs,
        "agents": [asdict(agent) for agent in event.agents],
        "measures": event.measures,
        "stated_in": event.stated_in or None,
    }


def package_record(view: PackageView) -> Record:
    holding = view.holding
    return {
        **holding_record(holding),
        "uri": holding.uri or None,
        "ark": holding.ark or None,
        "description": asdict(holding.description),
        "collections": [
            {"id": each.id, "title": each.label, "level": each.level} for each in view.collections
        ],
        "version": holding.version,
        "copies": len(view.stores),
        "stores": view.stores,
        "damage": [damage_record(file) for file in view.damage],
        "ingest_level": holding.ingest_level,
        "files": [file_record(file) for file in view.files if not file.superseded],
        "superseded": [file_record(file) for file in view.files if file.superseded],
        "links": [asdict(link) for link in view.links],
        "representations": view.representations,
        "events": [event_record(event) for event in view.events],
        "errors": problem_records(view.errors),
        "warnings": problem_records(view.warnings),
        "withdrawal": holding.withdrawal and asdict(holding.withdrawal),
        "holds": list(map(asdict, view.holds)),
        "retain_until": view.retain_until,
    }


def reject_record(reject: Reject) -> Record:
    return {
        **_holding_record(reject.holding, None),
        "errors": problem_records(reject.errors),
        "quarantined": reject.quarantined,
        "folder": f"rejects/{reject.folder.name}",
    }


def held_record(work: HeldWork) -> Record:
    job = work.job
    package = holding_record(work.holding) if work.holding else {"ieid": None}
    return {**package, "job": job.id, "step": job.step, "cause": job.cause, "message": job.message}


def withdrawal_record(request: WithdrawalRequest) -> Record:
    return {
        "request": request.id,
        "kind": "withdraw",
        "ieid": request.ieid,
        "state": request.state,
        "by": request.requested_by,
        "approved_by": request.approved_by or None,
        "note": request.note,
        "time": request.requested,
        "due": request.due,
        "files": request.paths if request.files else None,
    }


def queued_record(job: Job) -> Record:
    journal, correction = DisseminationJournal.of(job), CorrectionJournal.of(job)
    kind = "disseminate" if journal.deliver else "describe" if correction.is_correction else "refresh"
    if "remove" in job.journal_json:
        kind = "update"
    elif RightsJournal.of(job).is_change:
        kind = "rights"
    return {
        "request": str(job.id),
        "kind": kind,
        "ieid": job.ieid,
        "state": job.state,
        "by": journal.by or None,
        "note": job.message,
        "time": job.created,
    }
