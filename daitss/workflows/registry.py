"""Which function runs each step. This is all that the job runner knows of the workflows.

    deposit      preprocess -> ingest -> report or reject -> close
    update       preprocess -> ingest -> update -> report-update or reject -> close
    removal      update -> report-update -> close
    DIP          reingest -> deliver -> close
    refresh      reingest -> close
    correction   describe -> close
    collections  arrange -> close
    late scan    catch-up -> close
    rights       rights -> close
    withdrawal   withdraw -> close
    erasure      erase -> purge -> close

An operator can send any held job to `abort`. `planning.steps` adds the steps of trials and of rules.
"""

from daitss.jobs.steps import Registry, StepDefinition

from . import closing
from .audit import audit, catch_up, replication, rescan
from .collections import stored_hierarchy
from .dissemination import correction, delivery, dissemination
from .ingest import ingest, rejection, storing, updating
from .journals import (
    AuditJournal,
    CorrectionJournal,
    DepositJournal,
    DisseminationJournal,
    ReadOnlyJournal,
    RightsJournal,
    UpdateJournal,
    WithdrawalJournal,
    WorkflowJournal,
)
from .preprocessing import preprocessing
from .rights import rights
from .steps import Step
from .withdrawal import erasure, withdrawal

# A job cannot be given up once it has begun to delete, or to end. Nor is the audit ever held, since no
# other is scheduled while one is unfinished.
_UNSTOPPABLE = {"must_finish": True, "saves_results": False}

REGISTRY = Registry(
    steps={
        Step.PREPROCESS: StepDefinition(preprocessing.preprocess, DepositJournal),
        Step.INGEST: StepDefinition(ingest.ingest, DepositJournal),
        Step.REPORT: StepDefinition(ingest.report, DepositJournal, **_UNSTOPPABLE),
        Step.REJECT: StepDefinition(rejection.reject, DepositJournal, **_UNSTOPPABLE),
        Step.UPDATE: StepDefinition(updating.update, UpdateJournal),
        Step.REPORT_UPDATE: StepDefinition(updating.report_update, UpdateJournal, **_UNSTOPPABLE),
        Step.REINGEST: StepDefinition(dissemination.disseminate, DisseminationJournal),
        Step.DELIVER: StepDefinition(delivery.deliver, DisseminationJournal),
        Step.DESCRIBE: StepDefinition(correction.correct_description, CorrectionJournal),
        Step.ARRANGE: StepDefinition(stored_hierarchy.store_hierarchy, WorkflowJournal),
        Step.RIGHTS: StepDefinition(rights.change_rights, RightsJournal),
        Step.WITHDRAW: StepDefinition(withdrawal.withdraw, WithdrawalJournal, must_finish=True),
        Step.ERASE: StepDefinition(erasure.erase, WithdrawalJournal, must_finish=True),
        Step.PURGE: StepDefinition(erasure.purge, WithdrawalJournal, **_UNSTOPPABLE),
        Step.AUDIT: StepDefinition(audit.audit, AuditJournal, **_UNSTOPPABLE),
        Step.REPLICATE: StepDefinition(replication.replicate, WorkflowJournal, **_UNSTOPPABLE),
        Step.RESCAN: StepDefinition(rescan.rescan, ReadOnlyJournal),
        Step.CATCH_UP: StepDefinition(catch_up.catch_up, WorkflowJournal),
        Step.ABORT: StepDefinition(closing.abort, WorkflowJournal, **_UNSTOPPABLE),
        Step.CLOSE: StepDefinition(closing.close, WorkflowJournal, **_UNSTOPPABLE),
    },
    roll_back=lambda job: storing.undo(job.with_journal(WorkflowJournal)),
    fail=lambda job, reason: closing.fail(job.with_journal(WorkflowJournal), reason),
    release_package=lambda job: closing.release_package(job.with_journal(DisseminationJournal)),
    record_hold=closing.record_hold,
    subject_of=lambda job: job.ieid or "the audit",
)
