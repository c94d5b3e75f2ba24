"""What affiliates send, read into one Submission value. Begin at `reading.py`.

reading.py         the whole way from a path to a Submission, or to a Batch of them
package_root.py    unpacks what was sent, and finds the package in it
stocktaking.py     has the package's reader, and then its other files, fill its inventory
batches.py         finds the packages where several were sent as one
peeking.py         whether a zip holds a package
sidecars.py        what travels beside a package: signatures, checksums and volumes
agreement.py       which account and project a package belongs to
upload_state.py    whether a drop is still being uploaded
problems.py        the errors, warnings and events that reading gathers

containers/        one module for each wrapping
readers/           one module or folder for each kind of package
journals/          takes publishers' deliveries apart
metadata/          one module for each descriptive standard
checksum_sources/  the checksums that stand outside a package's own descriptor

files/             the guards that all of those share: limits, safe paths, missing and unlisted files
parsing/           safe readers of XML, text and PREMIS
profiles/          the steps that an account's profile adds
writing/           makes SIPs
"""
